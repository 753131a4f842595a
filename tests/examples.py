"""A small example of every kind of result, with awkward labels wherever a user can put one."""

import contextlib
import functools
import io
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fsa_py
from fsa_py import batch, crosscheck, deck, rmark, sampling, study
from fsa_py.core.rlist import RList
from fsa_py.crosscheck.mirrors import Mismatch
from fsa_py.crosscheck.records import Call, File
from fsa_py.data.examples import par_pond
from fsa_py.rmark.saved import UnusableModel
from tests.model_studies import fitted, histories

LABELS = ["_a", "$x$", "<b>", "=1+1", "*/"]
NAME = " ".join(LABELS)
GROUPS = ["_a <b>", "=1+1 $x$ */"]

HISTORIES = ["1111", "1110", "1101", "1011", "1100", "1010", "1001", "1000"]
HISTORIES += ["0111", "0110", "0101", "0100", "0011", "0010", "0001"]
FISH = pd.DataFrame(
    {
        "ch": HISTORIES * 2,
        "freq": [
            *(9, 12, 5, 6, 21, 9, 4, 48, 11, 17, 7, 39, 20, 41, 52),
            *(4, 7, 3, 3, 18, 6, 2, 61, 6, 13, 4, 44, 14, 47, 49),
        ],
        "site": np.repeat(GROUPS, 15),
        "mass": np.tile([3.0, 1.5, 2.0], 10),
    }
)
BATCH = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
HMM = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]
JOB = """proc chmatrix occasions=3 groups=1 etype=Closed;
111 9; 110 14; 101 11; 011 12; 100 21; 010 19; 001 24;
proc estimate link=Logit;
group=1 p rows=1 cols=3 Square; 1 1 1; group=1 c rows=1 cols=2 Square; 1 1;
group=1 N rows=1 cols=1 Square; 2;
proc stop;"""

MAKERS = {}


def made_by(**makers):
    MAKERS.update(makers)


@functools.cache
def example(name):
    """The example of this name. It is shared, so leave it as it is."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore", fsa_py.FsaWarning)
        return MAKERS[name]()


def _labelled_pond():
    top, bottom = par_pond()
    labels = [*LABELS, "last"]
    top = top.set_axis(labels).set_axis(labels, axis=1)
    return fsa_py.mrOpen(top, bottom.set_axis(labels, axis=1))


def _wide():
    animals = FISH.loc[FISH.index.repeat(FISH.freq), "ch"]
    return pd.DataFrame([list(map(int, ch)) for ch in animals], columns=LABELS[:4])


made_by(
    cap_hist=lambda: fsa_py.capHistSum(_wide()),
    cap_hist_by_site=lambda: fsa_py.capHistSum(FISH[["ch", "freq", "site"]], by="site"),
    jolly_seber=_labelled_pond,
    jolly_seber_by_site=lambda: fsa_py.mrOpen(example("cap_hist_by_site")),
    petersen=lambda: fsa_py.mrClosed(
        [93, 35, 72, 16, 46], [103, 30, 73, 17, 39], [20, 23, 52, 15, 35], labels=LABELS
    ),
    schnabel=lambda: fsa_py.mrClosed(
        n=[20, 25, 30, 28], m=[0, 4, 9, 13], R=[20, 25, 30, 0], method="Schnabel"
    ),
    stratified=lambda: fsa_py.stratified(
        [200, 300], [500, 400], [[40, 10], [15, 45]], labels=GROUPS, tag_loss=example("double_tags")
    ),
    double_tags=lambda: fsa_py.double_tags(81, [11, 7], share_doubled=0.5),
    removal=lambda: fsa_py.removal([77, 50, 37]),
    removal_by_site=lambda: fsa_py.removal(
        pd.DataFrame({"site": GROUPS, "p1": [77, 10], "p2": [50, 8], "p3": [37, 25]}), by="site"
    ),
    depletion=lambda: fsa_py.depletion([131, 69, 99, 78, 56, 76, 49], [7, 7, 7, 7, 7, 7, 7]),
    regression=lambda: example("depletion").lm,
    regression_summary=lambda: example("depletion").lm.summary(),
    plain_list=lambda: RList({NAME: RList({"table": FISH.head(2), "label": NAME})}),
    survey=lambda: sampling.srs([4, 7, 1, 9, 3, 6], N=40),
)


def _mark(model, **formulas):
    return rmark.mark(FISH, model=model, groups="site", model_parameters=formulas, output=False)


def _job():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(JOB)
        return deck.run(Path(folder, "job.inp"))


def _popan_set():
    data, by_site = example("processed"), {"Phi": "~site", "N": "~site"}
    dot = rmark.mark(data, model_parameters={"N": "~site"}, output=False)
    other = rmark.mark(data, model_parameters=by_site, model_name=NAME, output=False)
    return rmark.collect_models({"dot": dot, NAME: other})


made_by(
    processed=lambda: rmark.process_data(FISH, model="POPAN", groups="site", begin_time=2019),
    design_data=lambda: rmark.make_design_data(example("processed")),
    unfitted=lambda: rmark.make_mark_model(example("processed"), title=NAME, model_name=NAME),
    popan=lambda: example("model_set")[NAME],
    cjs_with_covariate=lambda: _mark("CJS", Phi="~mass + site"),
    cjs_confounded=lambda: _mark("CJS", Phi="~time", p="~time"),
    huggins=lambda: _mark("Huggins"),
    multistate=lambda: fitted("Multistrata", histories("Multistrata", scale=0.2)),
    robust_design=lambda: fitted("RDHuggins", histories("RDHuggins", scale=0.05)),
    mark_job=_job,
    saved_by_rmark=lambda: rmark.load(crosscheck.EXAMPLE / "models.rds")["Phi.dot"],
    unusable=lambda: UnusableModel({"model": NAME, "reason": "It is not supported."}),
    fit_results=lambda: example("huggins").results,
    summary=lambda: example("popan").summary(),
    reals=lambda: rmark.get_real(example("cjs_confounded"), "Phi"),
    popan_derived=lambda: rmark.popan_derived(example("processed"), example("popan")),
    model_set=_popan_set,
    averaged=lambda: rmark.model_average(example("model_set"), "Phi", vcv=True),
    averaged_figures=lambda: rmark.model_average(
        {
            "estimate": pd.DataFrame([[100, 80], [120, 85]], columns=GROUPS),
            "se": pd.DataFrame([[8, 6], [11, 7]], columns=GROUPS),
            "weight": [3, 1],
        }
    ),
    predictions=lambda: rmark.covariate_predictions(
        example("cjs_with_covariate"), {"mass": [1, 2, 3, 4]}, indices=[1, 7]
    ),
    release_tests=lambda: rmark.release_tests(example("processed"), title=NAME),
    multistate_tests=lambda: rmark.multistate_gof(
        rmark.process_data(
            FISH.assign(ch=[ch.replace("1", "2", row % 3) for row, ch in enumerate(FISH.ch)]),
            model="Multistrata",
        ),
        title=NAME,
    ),
    closure_tests=lambda: rmark.closure_test(example("processed"), title=NAME),
    variance_components=lambda: rmark.var_components(
        [0.4, 0.7, 0.5, 0.8], pd.DataFrame({NAME: [1] * 4}), 0.005 * np.eye(4)
    ),
    fletcher_chat=lambda: rmark.fletcher_chat(example("popan")),
    bootstrap_chat=lambda: rmark.bootstrap_chat(example("popan"), reps=8, seed=1),
)

made_by(
    batch_likelihood=lambda: batch.fit(dict.fromkeys(GROUPS, BATCH)),
    batch_pseudo=lambda: batch.fit(BATCH, method="pseudo", retention=0.95, retention_se=0.01),
    batch_combined=lambda: batch.fit(BATCH, method="combined"),
    batch_joint=lambda: batch.fit(BATCH, method="joint", removed=[2] * len(BATCH)),
    posterior=lambda: fsa_py.posterior(example("batch_likelihood"), draws=10, chains=2, tune=20),
    batch_gof=lambda: batch.gof(example("batch_likelihood"), replicates=5),
    hmm_marked=lambda: batch.batchMarkOptim([0, -1], HMM, choiceModel="model4", method="BFGS"),
    hmm_unmarked=lambda: batch.batchMarkUnmarkOptim(
        [0, 0, 4, -1], HMM, "model4", Umax=120, nBins=8
    ),
)

_POND = {"N": 300, "k": 4, "phi": 0.8, "p": [0.4, 0.6]}
_METHODS = dict(zip(GROUPS, ["POPAN", "Jolly"], strict=True))

made_by(
    study=lambda: study.run(_POND, _METHODS, 3, n_jobs=1),
    study_design=lambda: study.design(500, 4, 0.8, 0.5, replicates=4, n_jobs=1),
    # `study.cowen2014(2)`, which takes too long to run again.
    cowen2014=lambda: fsa_py.load(Path(__file__).parent / "saving/samples/1/cowen2014.json"),
)


def _difference():
    call = Call("removal", "removal", "FSA", "0.10.0", file=NAME, line=3, read=File("a", b"\0\xff"))
    mismatch = Mismatch(NAME, 233.0, np.float64(234), label=NAME)
    return crosscheck.Comparison(call, crosscheck.Verdict.DIFFERENT, NAME, (mismatch,))


def _report():
    replayed = crosscheck.replay(crosscheck.EXAMPLE / "analysis.jsonl")
    return crosscheck.Report([*replayed.comparisons[:3], example("comparison")], [NAME])


made_by(comparison=_difference, report=_report)
