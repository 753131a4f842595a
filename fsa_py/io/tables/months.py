"""The names of the months in the main European languages, and Roman numerals."""

import unicodedata
from collections import defaultdict

_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar marts april maj juni juli augusti september oktober november desember",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad "
    "grudzien",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada "
    "grudnia",
)
ENGLISH = _NAMES[0].split()
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
ROMAN = {"x" * (value // 10) + _UNITS[value % 10]: value for value in range(1, 30)}


def _spellings(languages: tuple[str, ...], lengths: tuple[int | None, ...]) -> dict[str, int]:
    months = defaultdict(set)
    for names in languages:
        for number, name in enumerate(names.split(), 1):
            for length in lengths:
                months[name[:length]].add(number)
    return {name: numbers.pop() for name, numbers in months.items() if len(numbers) == 1}


# What is a month even when it stands alone. "Set 1" and "Gen 2" are no dates, so most short
# forms count only between a day and a year.
MONTHS = _spellings(_NAMES, (None,)) | _spellings(_NAMES[:2], (3, 4)) | {"mrz": 3, "mrt": 3}
MONTHS = {name: number for name, number in MONTHS.items() if name not in ("marca", "marco")}
IN_DATES = _spellings(_NAMES, (3, 4, 5, None)) | MONTHS | {"maerz": 3, "janner": 1}
IN_DATES |= {numeral: value for numeral, value in ROMAN.items() if value <= 12}


def unaccented(text: str) -> str:
    """Text without its accents."""
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
