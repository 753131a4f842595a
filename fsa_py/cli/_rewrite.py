"""The user's own command, written again with the options of another reading."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fsa_py.io.reading import OPTIONS
from fsa_py.io.spelling import option, word

_GATHERED = ("select", "exclude", "classes")  # given again, these add to what was given


@dataclass(frozen=True)
class Rewriter:
    """Writes whole commands for `io.doubts`. `parser_of` gives a command's parser, if it exists."""

    name: str
    words: Sequence[str]
    parser_of: Callable[[str], argparse.ArgumentParser | None]

    def __call__(self, options: Mapping[str, object]) -> str | None:
        """The command with these options; one that is None is taken out."""
        name = str(options.get("command", self.name))
        own, target = self.parser_of(self.name), self.parser_of(name)
        if own is None or target is None:
            return None
        added = {k: option(k, v) for k, v in options.items() if k != "command" and v is not None}
        flags = target._option_string_actions
        if any(text.split()[0].partition("=")[0] not in flags for text in added.values()):
            return None
        kept: list[str] = []
        given = _given(self.words, own)
        for action, words in given:
            if action is not None and action.dest in options and action.dest not in _GATHERED:
                continue
            # Another command keeps only what concerns the file and the output.
            if name == self.name or action is None or _carries_over(action, flags):
                kept += map(word, words)
        # A run that ends in a warning has written its files.
        dests = {action.dest for action, _ in given if action}
        if dests & {"out", "save_reading"} and "overwrite" not in dests:
            kept.append("--overwrite")
        return " ".join(["fsa-py", name, *kept, *added.values()])


def _carries_over(action: argparse.Action, flags: Mapping[str, argparse.Action]) -> bool:
    wanted = action.dest in (*OPTIONS, "reading", "json", "out", "overwrite")
    return wanted and action.option_strings[0] in flags


def _given(
    words: Sequence[str], parser: argparse.ArgumentParser
) -> list[tuple[argparse.Action | None, list[str]]]:
    """Each option with its words, and each other word with None."""
    flags, found, at = parser._option_string_actions, [], 0
    while at < len(words):
        flag, joined, _ = words[at].partition("=")
        begun = [each for each in flags if flag.startswith("--") and each.startswith(flag)]
        action = flags.get(flag) or (flags[begun[0]] if begun and flag != "--" else None)
        follows = at + 1 < len(words) and not words[at + 1].startswith("--")
        size = 1 + (action is not None and action.nargs != 0 and not joined and follows)
        found.append((action, list(words[at : at + size])))
        at += size
    return found
