"""Every call recorded from real R under fixtures/, redone in Python with no R."""

from pathlib import Path

import pytest

from compat.verdicts import verdicts_text
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import read_record
from fsa_py.crosscheck.replaying import replay_record
from fsa_py.crosscheck.verdicts import Verdict, describe

ROOT = Path(__file__).parents[1]
FIXTURES = sorted((ROOT / "fixtures").rglob("*.jsonl"))


def name(path):
    return path.relative_to(ROOT / "fixtures").with_suffix("").as_posix()


@pytest.mark.parametrize("path", FIXTURES, ids=name)
def test_python_gives_what_r_gave(path):
    record = read_record(path)
    assert record.failure is None
    replayed = replay_record(record)
    comparisons = [each for each in replayed if each.call.mirrored]
    assert comparisons
    failed = [each for each in comparisons if not each and each.verdict is not Verdict.REFUSED]
    lines = [f"{len(failed)} of {len(comparisons)} calls"]
    for each in failed[:25]:
        lines += [repr(each), f"    {each.call.source}"]
        fields = {mismatch.field: mismatch for mismatch in each.mismatches[1:]}
        lines += [f"    {describe(mismatch)}" for mismatch in list(fields.values())[:6]]
    if failed:
        pytest.fail("\n".join(lines), pytrace=False)
    # An excuse that spreads to other calls fails here. `compat/remake.py --verdicts` pins anew.
    assert verdicts_text(replayed) == path.with_suffix(".verdicts").read_text(encoding="utf-8")


def test_every_fixture_has_the_script_that_made_it():
    assert FIXTURES
    assert [name(p) for p in FIXTURES if not (ROOT / "compat" / f"{name(p)}.R").exists()] == []


def test_every_known_fault_has_its_entry_in_the_docs():
    page = (ROOT / "docs" / "differences.md").read_text(encoding="utf-8")
    entries = {f.entry for package in PACKAGES for m in package.mirrors for f in m.faults}
    assert sorted(entry for entry in entries if f'id="{entry}"' not in page) == []


def test_fixtures_stay_small():
    assert sum(path.stat().st_size for path in FIXTURES) < 5_000_000
