"""Records are data: an old one loads, and a damaged one gives InputError and nothing else."""

import json
import math
import random
from pathlib import Path

import pandas as pd
import pytest

from fsa_py.core.errors import InputError
from fsa_py.crosscheck import records
from fsa_py.crosscheck.exporting.scripts import Script
from fsa_py.crosscheck.records import parse_record, read_record
from fsa_py.crosscheck.replaying import replay, replay_record
from fsa_py.crosscheck.values import to_python
from tests.crosscheck.spelling import call, double, frame, write_record
from tests.crosscheck.toy import PACKAGES

SAMPLE = Path(__file__).parent / "samples" / "version1.jsonl"


def test_format_version_1_loads():
    record = read_record(SAMPLE)
    assert (record.script, record.failure, len(record.calls)) == ("version1.R", "the end", 15)
    fit, summary, _, refused, nothing, _, growth, pooled = record.calls[:8]
    assert (fit.package, fit.version, fit.place) == ("toyfish", "1.0", "version1.R:3")
    assert to_python(fit.result)["N"] == 250
    assert (summary.method, summary.printed) == ("summary.petersen", "Estimate: 250 \n")
    assert summary.arguments["object"] is fit.result
    assert refused.error == "more recaptures than captures"
    assert nothing.warnings == ("no recaptures",)
    assert not growth.mirrored
    assert to_python(pooled.arguments["catch"]) == "~caught"
    fish = to_python(pooled.arguments["data"])
    assert fish.index.tolist() == ["x", "y", "z"]
    assert fish.tag.tolist()[:2] == ["007", 'a "b"']
    assert fish.sex.cat.categories.tolist() == ["m", "f", "unknown"]
    assert fish.day["y"] == pd.Timestamp("2020-09-02")
    assert fish.mass[["x", "z"]].tolist() == [0.1 + 0.2, math.inf]
    assert record.calls[-1].read.content == b"4\n5\n"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: [], "cut short"),
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: lines[1:], "not written by"),
        (lambda lines: lines[:2] + lines[3:], "calls have been lost"),
        (lambda lines: lines[:1] + lines[2:], "line 2: a value is used but not defined"),
        (lambda lines: lines + lines, "more after the last line"),
        (lambda lines: [lines[0].replace(b":1,", b":2,"), *lines[1:]], "needs a newer fsa-py"),
        (lambda lines: [lines[0], b"[" * 100_000], "not the JSON"),
        (lambda lines: [lines[0], b'{"function":"\\ud800"}'], "not the JSON"),
        (lambda lines: [b"\x89PNG\xff"], "not the JSON"),
    ],
)
def test_damage_is_named(damage, message):
    with pytest.raises(InputError, match=message):
        parse_record(damage(SAMPLE.read_bytes().splitlines()), "sample")


def test_windows_line_ends_and_a_byte_order_mark_do_no_harm(tmp_path):
    copy = tmp_path / "copy.jsonl"
    copy.write_bytes(b"\xef\xbb\xbf" + SAMPLE.read_bytes().replace(b"\n", b"\r\n"))
    assert read_record(copy) == read_record(SAMPLE)


@pytest.mark.parametrize(("uses", "message"), [(10, "elements"), (1, "levels")])
def test_a_small_file_cannot_unfold_without_limit(tmp_path, uses, message):
    layers = [{"define": n, "value": {"list": [{"use": n - 1}] * uses}} for n in range(1, 100)]
    with pytest.raises(InputError, match=f"{message}.*the limit is"):
        read_record(write_record(tmp_path / "a.jsonl", {"define": 0, "value": 1}, *layers))


def test_many_calls_cannot_unfold_without_limit_either(tmp_path):
    layers = [{"define": n, "value": {"list": [{"use": n - 1}] * 10}} for n in range(1, 6)]
    calls = [call("echo", {"x": {"use": 5}})] * 1000
    with pytest.raises(InputError, match="the limit is"):
        read_record(write_record(tmp_path / "a.jsonl", {"define": 0, "value": 1}, *layers, *calls))


def test_a_large_file_is_refused_unread(monkeypatch):
    monkeypatch.setattr(records, "RECORD_BYTES", 100)
    with pytest.raises(InputError, match="the limit is 100"):
        read_record(SAMPLE)


@pytest.mark.parametrize(
    "spelled",
    [
        double(1, names=["a", "b"]),
        double(1, 2, dim={"integer": [3, 1]}),
        double("1"),
        frame({"a": double(1, 2)}, 3),
        {"integer": [2], "attributes": {"class": "factor", "levels": ["a"]}},
        {"closure": ["f"]},
    ],
)
def test_a_value_that_r_could_not_hold_is_refused(tmp_path, spelled):
    with pytest.raises(InputError, match="line 2"):
        read_record(write_record(tmp_path / "a.jsonl", call("echo", {"x": spelled})))


def test_missing_places(tmp_path):
    with pytest.raises(InputError, match="no file or folder"):
        replay(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no record"):
        replay(tmp_path)


def places(node):
    """Every (container, key) in parsed JSON."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def mutated(lines, rng):
    lines = list(lines)
    at = rng.randrange(len(lines))
    entry = json.loads(lines[at])
    odd = [None, True, -1, 0, 2**40, 1e300, "", "Inf", "factor", "Date", [], {}, [None], {"use": 1}]
    for _ in range(rng.randint(1, 2)):
        if spots := list(places(entry)):
            (holder, key), (donor, other) = rng.choice(spots), rng.choice(spots)
            if rng.random() < 0.25:
                del holder[key]
            else:
                holder[key] = json.loads(json.dumps(rng.choice([*odd, *[donor[other]] * 8])))
    lines[at] = json.dumps(entry).encode()
    if rng.random() < 0.05:
        lines[at] = lines[at][: rng.randrange(len(lines[at]))] + rng.randbytes(2)
    return lines


def fuzz(lines, packages, runs, seed=1):
    rng, loaded = random.Random(seed), 0
    for _ in range(runs):
        try:
            record = parse_record(mutated(lines, rng), "fuzz")
        except InputError:
            continue
        done = replay_record(record, packages)
        json.dumps([each.to_dict() for each in done], allow_nan=False)
        compile(Script(record, done, packages, "data").text, "fuzz", "exec")
        loaded += 1
    return loaded


def test_fuzz():
    assert 15 < fuzz(SAMPLE.read_bytes().splitlines(), PACKAGES, runs=150) < 135
