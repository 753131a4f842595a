"""Run a command as a user would, and then the commands that it offers."""

import contextlib
import io
import json
import shlex
from dataclasses import dataclass

from fsa_py.cli import main


@dataclass
class Run:
    """`document` is None if the command stopped; `messages` has its error or its warnings."""

    document: dict | None
    messages: str

    @property
    def offers(self):
        lines = (line.strip() for line in self.messages.splitlines())
        return [shlex.split(line)[1:] for line in lines if line.startswith("fsa-py ")]

    @property
    def read(self):
        return self.document["read"]

    def rows(self, what):
        return sum(entry["rows"] for entry in self.read["account"] if entry["what"] == what)

    def column(self, name, table="estimates"):
        return [row[name] for row in self.document["tables"][table]]


def run(words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([*words, *["--json"] * ("--json" not in words)])
    if status:
        return Run(None, err.getvalue())
    document = json.loads(out.getvalue())
    read = document["read"]
    assert sum(entry["rows"] for entry in read["account"]) == read["rows"]
    return Run(document, "\n".join(each["message"] for each in document["warnings"]))


def outcomes(words):
    """The command's own run, then one for each that it offers. Each of those must run."""
    first = run(words)
    others = [run(offer) for offer in first.offers]
    for offer, other in zip(first.offers, others, strict=True):
        assert other.document is not None, (offer, other.messages)
    return first, others
