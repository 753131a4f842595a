"""The reader of MARK's jobs, against likelihoods worked by hand."""

import random
import re
from contextlib import suppress
from math import exp, log

import pytest

from fsa_py import DataWarning, InputError
from tests.deck.jobs import BY_TIME, CJS, CLOSED, COVARIATES, job

LISTED = "Triang; 1 2; 2; group=1 p rows=2 cols=2 Triang; 3 4; 4;"


def by_hand(history, phi, p):
    """The chance of a three-occasion history, given its first capture."""
    missed = 1 - phi * p
    return {
        "111": (phi * p) ** 2,
        "110": phi * p * missed,
        "101": phi * (1 - p) * phi * p,
        "100": 1 - phi + phi * (1 - p) * missed,
        "011": phi * p,
        "010": missed,
    }[history]


def expit(x):
    return 1 / (1 + exp(-x))


def test_a_job_from_rmark():
    counts = {"111": 20, "110": 15, "101": 5, "100": 25, "011": 12, "010": 9}
    expected = -2 * sum(n * log(by_hand(h, expit(0.4), expit(1))) for h, n in counts.items())
    assert job(CJS).neg2lnl([0.4, 1]) == pytest.approx(expected)


def test_covariates_links_losses_and_a_fixed_value():
    rows = [("111", 4, 0, 1.5, 1), ("110", 3, 2, -1, 2), ("101", 0, 2, 0.5, 1)]
    rows += [("100", 5, 0, 2, 3), ("011", 2, 2, -2, 1), ("010", 1, 3, 0, 2)]
    # The animal lost on its first capture adds nothing.
    expected = -2 * sum(
        first * log(by_hand(history, expit(0.2 + 0.1 * weight), 0.75))
        + second * log(by_hand(history, 1 - exp(-exp(0.2 + 0.1 * weight * age)), 0.75))
        for history, first, second, weight, age in rows
    )
    deck = job(COVARIATES)
    assert deck.neg2lnl([0.2, 0.1]) == pytest.approx(expected)
    assert (deck.job.profile, deck.job.chat) == ((0, 1), 1.5)
    assert deck.job.problem.covariate_values == {"weight": 0.5, "age": 2}


@pytest.mark.parametrize(
    "change",
    [
        ("proc title ;", "proc title Trout; 2019, etype=POPAN;"),
        ("proc title ;", ""),
        ("Phi(~1)p(~1) ", "one; {two} "),
        ("111 20;", "/* tag 7; lost */ 111\n 2e+01\n;"),
        ("varest=2ndPart", "varest=Hessian NoStandDM SIMANNEAL"),
        ("proc estimate link=Logit", "PROC  ESTIMATE\nLINK = logit"),
        (" identity;", "; 1 0; 0 1;"),
        ("proc stop;", "dlabel(1)=Grp 1;"),
        ("Triang ;\n2 2 ;\n2 ;", "Triang Constant=2;"),
    ],
)
def test_other_spellings_of_one_job(change):
    assert job(CJS, change).neg2lnl([0.4, 1]) == job(CJS).neg2lnl([0.4, 1])


def test_abridged_pims():
    deck = job(BY_TIME, (LISTED, "Triang Time=1; group=1 p rows=2 cols=2 Triang Age=3;"))
    indices = deck.job.problem.indices
    assert (indices["Phi"].tolist(), indices["p"].tolist()) == ([[0, 1, 1]], [[2, 3, 2]])


def test_older_jobs_call_f0_n_and_show_the_whole_population():
    now, old = (job(CLOSED, (" f0 ", name)).run().results for name in (" f0 ", " N "))
    assert old.lnl == now.lnl
    assert old.real.estimate["N 2"] == pytest.approx(now.real.estimate["f0 2"] + 80)


def test_a_link_for_probabilities_is_not_put_on_a_population():
    with pytest.warns(DataWarning, match="f0 has the log link"):
        deck = job(CLOSED, ("Parm-Specific", "Sin"), ("links=2; Logit; Log;", ""))
    assert deck.run().results.lnl == pytest.approx(job(CLOSED).run().results.lnl)


def test_an_unknown_option_of_the_data_is_named():
    with pytest.warns(DataWarning, match="Novel"):
        job(CJS, ("NoHist", "Novel"))


def test_an_empty_group_is_named_where_it_counts_as_a_catch():
    second = "group=2 p rows=1 cols=2 Constant=1; group=2 c rows=1 cols=1 Constant=1;"
    second += "group=2 f0 rows=1 cols=1 Constant=2; links"
    with pytest.warns(DataWarning, match="No animal is in group 2"):
        job(CLOSED, ("groups=1", "groups=2"), ("0;", "0 0;"), ("links", second))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("Live", "Barker"), "'Barker' is not supported"),
        (("NOLOOP", "Standardize"), "Standardize"),
        (("link=Logit", "link=Cauchy"), "no link 'cauchy'"),
        (("link=Logit", "link=Parm-Specific"), "no `links`"),
        (("hist= 6", "hist= 5"), "declares 5"),
        (("110 15;", "110 15"), "History 2"),
        (("110 15", "120 15"), "may hold only"),
        (("interval 1 1", "interval 1"), "2 time intervals"),
        (("2 2 ;", "2 3 ;"), "beyond the design"),
        (("2 2 ;", "2 ;"), "2 cells, not 3"),
        (("group=1 p ", "group=1 Phi "), "twice"),
        (("group=1 p ", "group=1 r "), "no parameter 'r'"),
        (("Triang ;\n2 2 ;\n2 ;", "Triang Cohort=2;"), "list its rows"),
        (("covariates=2", "covariates=0"), "nothing to estimate"),
        ((" identity;", "; 1 0; 0 weight;"), "'weight'"),
        (("proc stop;", "proc estimate link=Sin;"), "Only one model"),
        (("proc stop;", "/* proc stop;"), "never closed"),
    ],
)
def test_what_cannot_be_honoured_is_named(change, message):
    with pytest.raises(InputError, match=message):
        job(CJS, change)


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
@pytest.mark.parametrize("text", [CJS, BY_TIME, COVARIATES, CLOSED], ids=range(4))
def test_a_damaged_job_gives_a_result_or_an_input_error(text):
    chance, tokens = random.Random(1), re.findall(r"[\w.]+|\W", text)
    odd = ["", "0", "-1", "1e308", "999999999", "nan", "0.5", ";", "=", "(", "é", "\n", *tokens]
    places = [place for place, token in enumerate(tokens) if token.strip()]
    accepted = 0
    for trial in range(400):
        damaged = list(tokens)
        for place in chance.sample(places, chance.randint(1, 2)):
            damaged[place] = chance.choice(odd[:12] if chance.random() < 0.7 else odd)
        with suppress(InputError):
            deck = job("".join(damaged))
            if trial % 6 == 0:
                assert repr(deck.run())
            accepted += 1
    assert 0 < accepted < 400
