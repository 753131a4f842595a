"""The recorder in real R, on the package in toyfish/."""

import math
import os
import textwrap

import pytest

from fsa_py.core.errors import InputError
from fsa_py.crosscheck import read_record, record, replay
from fsa_py.crosscheck.values import to_python
from fsa_py.deck import install_mark
from tests.crosscheck.toy import PACKAGES


@pytest.fixture
def run(toy_library, tmp_path, monkeypatch):
    monkeypatch.setenv("R_LIBS", os.pathsep.join([str(toy_library), os.environ.get("R_LIBS", "")]))
    monkeypatch.chdir(tmp_path)

    def run(code, name="analysis.R", **options):
        (tmp_path / name).write_text(textwrap.dedent(code).lstrip("\n"), encoding="utf-8")
        return read_record(record(name, "out", packages=PACKAGES, **options))

    return run


def test_every_way_of_calling_is_recorded_once_with_its_line(run, tmp_path):
    (tmp_path / "helpers.R").write_text("\nhelper <- function() {\n  toyfish::echo(9)\n}\n")
    made = run("""
        toyfish::petersen(50, 40, rec = 8)
        library(toyfish); rm(list = ls())
        c(3, 2) |> pooled()
        apply(rbind(1:2, 3:4), 1, pooled)
        do.call(petersen, list(recaught = 8, 50, 40))
        other <- function(n) {

          # a comment
          echo(n)
        }
        mine <- function(n) {
          x <- 1
          summary(petersen(n, 40, 8))
        }
        mine(60)
        shorthand(50, 40, add = TRUE, 8)
        pooled(~n, data.frame(n = 1:3))
        growth()
        source("helpers.R")
        helper()
        for (i in 1) {
          other(i)
        }
    """)
    counts = ["marked", "caught", "recaught"]
    assert [(c.line, c.method, list(c.arguments)) for c in made.calls] == [
        (1, "petersen", counts),
        (3, "pooled.default", ["catch"]),
        (4, "pooled.default", ["catch"]),
        (4, "pooled.default", ["catch"]),
        (5, "petersen", counts),
        (13, "petersen", counts),
        (13, "summary.petersen", ["object"]),
        (16, "shorthand", [*counts, "add.one"]),
        (17, "pooled.formula", ["catch", "data"]),
        (18, "growth", []),
        (3, "echo", ["x"]),
        (9, "echo", ["x"]),
    ]
    assert made.calls[-2].file == "helpers.R"
    assert made.failure is None
    assert replay("out", PACKAGES).counts["same"] == 11


def test_the_script_cannot_tell_that_it_is_recorded(run, tmp_path, capfd):
    (tmp_path / ".Rprofile").write_text("from_profile <- TRUE\n")
    (tmp_path / "Rplots.pdf").write_text("mine")
    made = run(
        """
        library(toyfish)
        stopifnot(sys.nframe() == 0, identical(ls(all.names = TRUE), "from_profile"))
        stopifnot(commandArgs(TRUE) == "site 1", any(endsWith(commandArgs(), "analysis.R")))
        inner <- function() { Phi.dot <- list(formula = ~1); gather(1 + 2) }
        stopifnot(identical(inner(), list(names = "Phi.dot", given = "1 + 2")))
        fit <- petersen(50, 40, 8)
        stopifnot(capture.output(summary(fit)) == "Estimate: 250 ", sink.number() == 0)
        failed <- tryCatch(petersen(5, 4, 9), error = identity)
        stopifnot(identical(deparse(conditionCall(failed)), "petersen(5, 4, 9)"))
        warned <- tryCatch(petersen(5, 4, 0), warning = identity)
        stopifnot(identical(deparse(conditionCall(warned)), "petersen(5, 4, 0)"))
        plot(1:3)
        setwd(tempdir())
        tally(data.frame(a = 1:2))$rows
        quit(status = 0)
        """,
        arguments=["site 1"],
    )
    assert made.failure is None
    assert capfd.readouterr().out == "[1] 2\n"
    assert list(made.calls[0].variables) == ["Phi.dot"]
    assert made.calls[2].printed == "Estimate: 250 \n"
    assert made.calls[-1].function == "tally"
    assert (tmp_path / "Rplots.pdf").read_text() == "mine"


def test_values_are_kept_without_loss(run):
    made = run(r"""
        library(toyfish)
        set.seed(1)
        x <- c(runif(500), round(runif(500) * 1000, 5), rnorm(500) * 10^(-249:250), 5e-324, 2^53)
        echo(x); echo(sprintf("%a", x))
        echo(c(NA, NaN, Inf, -Inf))
        echo(c("NA", NA, "\"\\\n\t\001", "\u00e9\u9b5a", iconv("\u00f6", "UTF-8", "latin1")))
        echo(table(sex = c("m", "f", "m"), site = c(1, 1, 2)))
        echo(list(character(), NULL, NA, TRUE, 1L, 1, sum, quote(a), factor(c("b", NA))))
        echo(as.POSIXct("2020-09-01 23:30", tz = "America/Anchorage"))
        echo(data.frame(a = 1:3)[2:3, , drop = FALSE])
        echo(data.frame(a = numeric()))
    """)
    numbers, bits, special, text, table, mixed, time, rows, empty = (c.result for c in made.calls)
    assert numbers.values == tuple(map(float.fromhex, bits.values))
    assert special.values == (None, math.nan, math.inf, -math.inf)
    assert text.values == ("NA", None, '"\\\n\t\x01', "é魚", "ö")
    assert to_python(table).to_dict() == {"1": {"f": 1, "m": 1}, "2": {"f": 0, "m": 1}}
    assert table.attributes["dimnames"].names == ("sex", "site")
    assert [each.type for each in mixed.values] == [
        *("character", "NULL", "logical", "logical", "integer", "double"),
        *("opaque", "language", "integer"),
    ]
    assert mixed.values[-1].cells == ("b", None)
    assert str(to_python(time)) == "2020-09-01 23:30:00"
    assert to_python(rows).index.tolist() == [2, 3]
    assert to_python(empty).shape == (0, 1)


@pytest.mark.parametrize(
    ("line", "failure"),
    [("toyfish::petersen(5, 4, 9)", "more recaptures"), ("x <- )", ""), ("q(status = 3)", "3")],
)
def test_the_calls_before_a_failure_are_kept(run, line, failure):
    made = run(f"toyfish::echo(1)\n{line}\ntoyfish::echo(2)\n")
    assert [(c.line, to_python(c.result)) for c in made.calls if c.error is None] == [(1, 1)]
    assert failure in made.failure


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_text_survives_any_locale_and_a_byte_order_mark(run, monkeypatch, locale):
    monkeypatch.setenv("LC_ALL", locale)
    made = run('\ufefftoyfish::echo(c("Lac é", rawToChar(as.raw(0xf6))))\n')
    assert made.calls[0].result.values == ("Lac é", "ö")


def test_a_file_is_kept_with_the_call_that_read_it(run, tmp_path):
    (tmp_path / "counts.txt").write_bytes(b"4\r\n5\r\n")
    (tmp_path / "binary.txt").write_bytes(b"\xff\xfe4\x00")
    made = run('toyfish::read.counts("counts.txt")\ntry(toyfish::read.counts("binary.txt"))\n')
    assert [call.read.content for call in made.calls] == [b"4\r\n5\r\n", b"\xff\xfe4\x00"]
    (tmp_path / "counts.txt").unlink()
    assert replay("out", PACKAGES)[0].python == 9


@pytest.mark.skipif(os.name == "nt", reason="R does not fork on Windows")
def test_calls_in_forked_workers_are_recorded(run):
    run("""
        library(toyfish)
        first <- petersen(50, 40, 8)
        both <- function(n) c(summary(first), summary(petersen(n, 40, 8)))
        x <- parallel::mclapply(c(60, 70), both, mc.cores = 2)
    """)
    assert replay("out", PACKAGES).counts["same"] == 7


@pytest.mark.live_r("RMark")
def test_a_fit_by_the_stand_in_is_labelled(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{install_mark(tmp_path).parent}{os.pathsep}{os.environ['PATH']}")
    script = tmp_path / "fit.R"
    data = 'data.frame(ch = c("111", "101", "110", "100", "011"), freq = c(9, 5, 20, 30, 8))'
    script.write_text(f'MarkPath <- "none"\nlibrary(RMark)\nfit <- mark({data}, output = FALSE)\n')
    report = replay(record(script, tmp_path, folder=tmp_path))
    assert report, report
    assert "Program MARK had no part in it" in report.notes[0]
    assert report[0].stand_in


def test_r_markdown(run, tmp_path):
    (tmp_path / "part.Rmd").write_text("```{r}\necho(6)\n```\n")
    made = run(
        """
        ---
        title: "Bass"
        ---
        ```{r setup, include=FALSE, fig.cap="a, b"}
        library(toyfish)
        go <- FALSE
        echo(1)
        ```
        There are `r echo(2)` sites.
        ```{r eval=go}
        echo(-1)
        ```
        ```{r}
        #| eval: false
        echo(-2)
        ```
        ```r
        echo(-3)
        ```
        ```{python}
        echo(-4)
        ```
        - a list
            ```{r, error=TRUE}
            stop("shown in the report")
            echo(3)
            ```
        ```{r picked, eval=-1}
        echo(-5)
        echo(4)
        ```
        ```{r child="part.Rmd"}
        ```
        """,
        name="report.Rmd",
    )
    assert made.failure is None
    assert [(call.place, to_python(call.result)) for call in made.calls] == [
        ("report.Rmd:7", 1),
        ("report.Rmd:9", 2),
        ("report.Rmd:26", 3),
        ("report.Rmd:30", 4),
        ("part.Rmd:2", 6),
    ]


@pytest.mark.parametrize(("setting", "results"), [("error = TRUE", [1]), ("echo = TRUE", [])])
def test_a_document_carries_on_after_errors_only_if_it_asks_to(run, setting, results):
    if run("library(knitr)", name="probe.R").failure:
        pytest.skip("R's package knitr is not installed")
    chunks = f"knitr::opts_chunk$set({setting})", "stop('no')", "toyfish::echo(1)"
    made = run("".join(f"```{{r}}\n{chunk}\n```\n" for chunk in chunks), name="report.Rmd")
    assert [to_python(call.result) for call in made.calls] == results


def test_an_earlier_record_is_kept_and_the_script_not_run(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "analysis.jsonl").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        run('file.create("ran")')
    assert not (tmp_path / "ran").exists()
    assert run("1", overwrite=True).calls == ()


def test_without_r_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("R_HOME", "PROGRAMFILES"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "a.R").write_text("1")
    with pytest.raises(InputError, match="Install R"):
        record(tmp_path / "a.R", tmp_path / "out")
    assert not (tmp_path / "out").exists()
