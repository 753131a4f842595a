"""Text for consoles and files that can hold only ASCII."""

_SPELLED = str.maketrans(
    dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("−–—", "-")
    | {"…": "...", "×": "x", "≤": "<=", "≥": ">=", "±": "+/-", "ĉ": "c-hat", "φ": "phi", "²": "^2"}
)


def as_ascii(text: str) -> str:
    r"""Typographic signs in their plain forms, and any other character as its escape.

    >>> print(as_ascii("‘dipper’ has −2 ln L\n"))
    'dipper' has -2 ln L\n
    """
    return "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text.translate(_SPELLED))
