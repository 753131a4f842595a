import ast
import csv
import runpy
from pathlib import Path

import pytest

from fsa_py.core.errors import DataWarning, InputError
from fsa_py.crosscheck import export, script_checker
from tests.crosscheck.spelling import call, double, frame, matrix, named, write_record
from tests.crosscheck.toy import PACKAGES

SAMPLE = Path(__file__).parent / "samples" / "version1.jsonl"
pytestmark = pytest.mark.filterwarnings("ignore:The export leaves out")


def checked_calls(folder, name):
    check = script_checker(folder / f"{name}.py", folder / f"{name}_data/{name}.jsonl", PACKAGES)
    calls = runpy.run_path(str(folder / f"test_{name}.py"))["CALLS"]
    if (loops := folder / f"{name}_data/_loops.csv").exists():
        rows = list(csv.reader(loops.read_text().splitlines()))[1:]
        calls += [(int(number), variable, int(key)) for number, variable, key in rows]
    return {each[0]: check(*each) for each in sorted(calls)}


def test_the_script_runs_and_is_held_to_r(tmp_path):
    export(SAMPLE, tmp_path, packages=PACKAGES)
    text = (tmp_path / "version1.py").read_text()
    assert "fit = petersen(50, caught=40, recaught=8)\n" in text
    assert "= fit.summary(digits=1)\n" in text
    assert 'DATA / "fish.csv"' in text
    assert 'counted_edited["table"]["flood"] = ' in text
    checked = checked_calls(tmp_path, "version1")
    assert len(checked) == 14
    assert [number for number, comparison in checked.items() if not comparison] == [6]


def test_a_change_to_the_script_or_its_data_is_caught(tmp_path):
    export(SAMPLE, tmp_path, packages=PACKAGES)
    script, table = tmp_path / "version1.py", tmp_path / "version1_data" / "fish.csv"
    script.write_text(script.read_text().replace("recaught=8", "recaught=9"))
    table.write_text(table.read_text().replace("007", "7"))
    checked = checked_calls(tmp_path, "version1")
    assert not checked[1]
    assert not checked[9]


def test_nothing_is_overwritten_unasked(tmp_path):
    mine = tmp_path / "test_version1.py"
    mine.write_text("mine")
    with pytest.raises(InputError, match="Nothing was written"):
        export(SAMPLE, tmp_path, packages=PACKAGES)
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(mine, "mine")]
    export(SAMPLE, tmp_path, overwrite=True, packages=PACKAGES)
    assert mine.read_text() != "mine"


AWKWARD = [
    '"""\nraise SystemExit #',
    "'); raise SystemExit; ('",
    "a\rraise SystemExit",
    "=1+1",
    "../../up",
    "NA",
    "",
    " 01 ",
    "\\",
    "é\u2028ö\x00",
    "class",
    "pd",
]


def test_names_and_text_stay_text(tmp_path):
    calls = []
    for text in AWKWARD:
        table = frame({text or "x": [text, "b"], "n": double(0.1, None)}, [text, "b"])
        labelled = matrix([1, 2], [text], [text, text])
        about = {"source": f"{text} <- 1", "file": text, "symbols": {"x": text}}
        for each in (text, table, labelled, named({text or "x": double(1, 2, names=[text, "b"])})):
            calls.append(call("echo", {"x": each}, each, **about))
        calls.append(call("gather", {"note": 1, f"x{text}": 1}, error=text, **about))
        calls.append(call(text, {}, package=text, mirrored=False, **about))
    out = tmp_path / "out"
    files = export(write_record(tmp_path / "a.jsonl", *calls), out, packages=PACKAGES)
    assert all(out in file.resolve().parents for file in files)
    assert not any(isinstance(n, ast.Raise) for n in ast.walk(ast.parse(files[0].read_text())))
    assert not any("=1+1" in file.read_text() for file in files if file.suffix == ".csv")
    echoes = [each for each in checked_calls(out, "a").values() if each.call.function == "echo"]
    assert len(echoes) == 4 * len(AWKWARD)
    assert [each for each in echoes if not each] == []


@pytest.mark.parametrize("stem", ["random", "pandas", "test_a", "2020 survey"])
def test_the_script_has_a_name_that_shadows_nothing(tmp_path, stem):
    path = write_record(tmp_path / f"{stem}.jsonl", call("echo", {"x": 1}, 1))
    assert export(path, tmp_path, packages=PACKAGES)[0].name.startswith("analysis_")


def test_a_record_with_nothing_to_redo_is_refused(tmp_path):
    path = write_record(tmp_path / "a.jsonl", call("growth", {}, mirrored=False))
    with pytest.raises(InputError, match="no call that fsa_py can redo"):
        export(path, tmp_path / "out", packages=PACKAGES)


def in_a_loop(counts):
    """R's calls for `for (...) { fit <- petersen(...); pooled(...); tally(...) }`."""
    for n in counts:
        table = {"caught": double(40), "recaught": double(n), "unmarked": double(40 - n)}
        fit = named({"N": 2000 / n, "counts": frame(table, 1)}, **{"class": "petersen"})
        given = {"marked": 50.0, "caught": 40.0, "recaught": float(n)}
        yield call("petersen", given, fit, line=2, source="fit <- petersen(50, 40, n)")
        brief = double(round(2000 / n), 40, names=["N", "caught"])
        about = {"method": "summary.petersen", "printed": f"Estimate: {round(2000 / n)}"}
        yield call("summary", {"object": fit}, brief, line=3, source="s <- summary(fit)", **about)
        catch = {"catch": double(*range(n))}
        yield call("pooled", catch, n * (n - 1) / 2, method="pooled.default", line=4)
        fish = frame({"sex": ["F"] * n, "mass": double(*range(n))}, n)
        yield call("tally", {"table": fish}, named({"rows": n, "table": fish}), line=5)


def test_calls_from_one_line_become_one_loop_and_one_table(tmp_path):
    counts = [4, 8, 5, 8, 10] * 8
    export(write_record(tmp_path / "a.jsonl", *in_a_loop(counts)), tmp_path, packages=PACKAGES)
    script = tmp_path / "a.py"
    assert len(script.read_text().splitlines()) < 50
    assert runpy.run_path(str(script))["s_table"]["N"].tolist() == [2000 / n for n in counts]
    tests = runpy.run_path(str(tmp_path / "test_a.py"))
    check = script_checker(script, tmp_path / "a_data/a.jsonl", PACKAGES)
    assert len(tests["LOOPS"]) == 4
    for variable in tests["LOOPS"]:
        tests["test_results_of_a_loop_are_those_of_r"](check, variable)

    inputs = tmp_path / "a_data" / "fit_inputs.csv"
    inputs.write_text(inputs.read_text().replace("\n3,5\n", "\n3,6\n"))
    check = script_checker(script, tmp_path / "a_data/a.jsonl", PACKAGES)
    with pytest.raises(AssertionError):
        tests["test_results_of_a_loop_are_those_of_r"](check, "fit")


def test_calls_that_feed_each_other_stay_in_order(tmp_path):
    first = frame({"n": double(1, 2)}, 2)
    boxed = named({"rows": 2, "table": first})
    calls = [call("tally", {"table": first}, boxed), call("echo", {"x": boxed}, boxed, line=2)]
    export(write_record(tmp_path / "a.jsonl", *calls * 3), tmp_path, packages=PACKAGES)
    checked = checked_calls(tmp_path, "a")
    assert [bool(each) for each in checked.values()] == [True] * 6


def test_what_is_left_out_is_listed(tmp_path):
    with pytest.warns(DataWarning, match="version1.R:9: .*not supported"):
        export(SAMPLE, tmp_path, packages=PACKAGES)
