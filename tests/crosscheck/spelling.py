"""Short ways to write R values and records in tests of the machinery."""

import json

from fsa_py.crosscheck.recording.decoding import Decoder

HEADER = {"format": "fsa-py record", "version": 1, "script": "a.R", "R": "4.2.2"}


def double(*values, **attributes):
    return {"double": list(values), "attributes": attributes}


def named(elements, **attributes):
    return {"list": list(elements.values()), "attributes": {"names": list(elements), **attributes}}


def frame(columns, rows):
    labels = {"integer": [None, -rows]} if isinstance(rows, int) else rows
    return named(columns, **{"class": "data.frame", "row.names": labels})


def matrix(values, rows, columns):
    shape = {"integer": [len(rows), len(columns)]}
    return double(*values, dim=shape, dimnames={"list": [rows, columns]})


def value(spelled):
    return Decoder().decode(spelled)


def call(function, arguments, result=None, package="toyfish", **more):
    about = {"function": function, "package": package, "version": "1.0", "file": "a.R", "line": 1}
    return about | {"arguments": arguments} | ({} if "error" in more else {"result": result}) | more


def write_record(path, *entries):
    count = sum("function" in entry for entry in entries)
    lines = [json.dumps(entry) + "\n" for entry in (HEADER, *entries, {"calls": count})]
    path.write_text("".join(lines))
    return path
