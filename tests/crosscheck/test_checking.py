"""The bridge to live R, on the package in toyfish/."""

import subprocess
import types
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsa_py import InputError, summary
from fsa_py.crosscheck import CrosscheckWarning, RUnavailableError, Verdict, live
from fsa_py.crosscheck.live_r import bridge, checking
from fsa_py.crosscheck.values import to_python
from tests.crosscheck.toy import PACKAGES, echo, petersen, pooled, read_counts, shorthand, tally

live_r = pytest.mark.live_r("base")


@pytest.fixture(scope="module")
def against_r(toy_library):
    from rpy2 import rinterface

    rinterface.baseenv["loadNamespace"]("toyfish", str(toy_library))
    return lambda function, *args, **kwargs: checking.check(PACKAGES, function, args, kwargs)


@live_r
def test_one_call_in_both_languages(against_r):
    comparison = against_r(petersen, 50, 40, recaught=8, plus_one=True)
    assert comparison.verdict is Verdict.SAME
    assert list(comparison.call.arguments) == ["marked", "caught", "recaught", "add.one"]
    assert to_python(comparison.call.result)["N"] == comparison.python.N == 50 * 41 / 9
    assert against_r(shorthand, 50, 40, 0).call.warnings == ("no recaptures",)
    assert against_r(petersen, 50, 13, 2).verdict is Verdict.KNOWN_FAULT
    assert against_r(petersen, 5, 4, 9).detail == "both refuse the call"
    assert against_r(pooled, [1, 666]).detail == "result[1]: R 667, Python 1"
    assert against_r(pooled, "~n", pd.DataFrame({"n": [1, 2]})).call.method == "pooled.formula"


@live_r
def test_generics_and_methods_get_rs_own_object(against_r):
    fit = against_r(petersen, 50, 40, 8).python
    assert against_r(summary, fit, digits=1).call.printed == "Estimate: 250 \n"
    assert against_r(fit.summary).verdict is Verdict.SAME
    assert "R has no copy" in against_r(summary, petersen(50, 40, 8)).detail


@live_r
def test_an_edited_result_reaches_r_as_edited(against_r):
    counted = against_r(tally, pd.DataFrame({"a": [1, 2]})).python
    counted.table["flood"] = [0, 1]
    assert against_r(echo, counted).call.result.elements["table"].names == ("a", "flood")


@live_r
def test_what_r_cannot_be_asked_is_said(against_r):
    assert "no argument `site`" in against_r(petersen, 50, 40, 8, site="a").detail
    assert against_r(echo, object()).verdict is Verdict.UNSUPPORTED
    with pytest.raises(InputError, match="mirrors no R function"):
        against_r(len, [])


@live_r
def test_text_is_never_run_as_r_code(against_r, tmp_path):
    code = f'file.create("{(tmp_path / "ran").as_posix()}")'
    assert against_r(echo, {code: [code, f'"); {code}; ("']})
    for formula in (f"~{code}", f"~n; {code}", f"~I((base::{code}))"):
        assert against_r(pooled, formula, {"n": [1]}).verdict is Verdict.UNSUPPORTED
    assert not (tmp_path / "ran").exists()


@live_r
def test_a_file_is_found_from_pythons_folder(against_r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.txt").write_text("4 5\n")
    assert to_python(against_r(read_counts, "counts.txt").call.result) == 9


@live_r
def test_the_context_manager_checks_the_users_calls_only(against_r, capsys):
    with live(PACKAGES) as report:
        assert summary(shorthand(50, 40, 8))["N"] == 250
        with pytest.raises(InputError, match="more recaptures"):
            petersen(5, 4, 9)
        with pytest.warns(CrosscheckWarning, match="R 667, Python 1"):
            assert pooled([1, 666]) == 1
    pooled([1])
    assert capsys.readouterr().out == "Estimate: 250\n"
    assert [(each.call.function, each.verdict) for each in report] == [
        ("shorthand", "same"),
        ("summary", "same"),
        ("petersen", "same"),
        ("pooled", "different"),
    ]


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6)
COLUMNS = st.one_of(
    st.lists(kind, min_size=3, max_size=3)
    for kind in (st.floats(), st.integers(-(10**9), 10**9), st.booleans(), TEXT | st.none())
)


@live_r
@settings(max_examples=25)
@given(columns=st.dictionaries(TEXT.filter(bool), COLUMNS, min_size=1, max_size=3))
def test_values_cross_to_r_and_back_unchanged(against_r, columns):
    table = pd.DataFrame(columns, index=["a", "b", "c"])
    for sent in (columns, table, table.iloc[:, 0]):
        comparison = against_r(echo, sent)
        assert comparison.verdict is Verdict.SAME, comparison


@live_r
def test_r_is_given_its_own_types(against_r):
    def received(value):
        return against_r(echo, value).call.result

    assert received(np.array([[1, 2], [3, 4]])).values == (1, 3, 2, 4)
    assert received([[1, 2, 3], [4, 5, 6]]).attribute("dim") == (2, 3)
    assert received(pd.Categorical(["b", None], ["b", "a"])).attribute("levels") == ("b", "a")
    assert received(pd.to_datetime(["2020-09-01"])).cells == (pd.Timestamp("2020-09-01"),)
    assert received(["NA", None]).values == ("NA", None)
    assert received(0.1 + 0.2).values == (0.1 + 0.2,)


@live_r
def test_a_missing_r_package_says_what_to_install():
    with pytest.raises(RUnavailableError, match=r'install.packages\("absent"\)'):
        bridge.session_for("absent")


def raising(error):
    def stand_in(*_):
        raise error

    return stand_in


def test_each_missing_piece_says_what_to_install(monkeypatch):
    start = bridge._start.__wrapped__
    monkeypatch.setattr(bridge, "find_rscript", raising(InputError()))
    assert "need R: install it" in start()

    monkeypatch.setattr(bridge, "find_rscript", lambda: "Rscript")
    monkeypatch.setattr(metadata, "version", raising(metadata.PackageNotFoundError()))
    assert 'pip install "fsa-py[r]"' in start()

    failed = types.SimpleNamespace(returncode=1, stderr="Traceback\nundefined symbol: R_x\n")
    monkeypatch.setattr(metadata, "version", lambda _: "3.6.9")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failed)
    monkeypatch.delitem(bridge.sys.modules, "rpy2.rinterface", raising=False)
    assert "rpy2 3.6.9 cannot start this R (undefined symbol: R_x)" in start()
    assert "rpy2==3.5.17" in start()
