"""The job files that `export_MARK` writes: read back, and beside those that RMark wrote."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import InputError, deck, rmark
from fsa_py.deck.reader import parse
from fsa_py.results.job_file import job_text
from tests.corpus import needs_corpus
from tests.deck.test_corpus import FOLDERS
from tests.model_studies import FIRST_MODELS, STUDIES, by_sex, fitted
from tests.rmark.studies import animals, as_table

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def assert_same_fit(path, fit):
    job = deck.read(path)
    assert job.neg2lnl(job.job.initial) == pytest.approx(fit.results.lnl, abs=1e-8)
    again = job.run().results.real
    assert list(again.index) == list(fit.results.real.index)
    assert_allclose(again["estimate"], fit.results.real["estimate"], 1e-3, 1e-4)


@pytest.mark.parametrize("name", [*STUDIES, *FIRST_MODELS])
def test_a_job_gives_the_fit_again(name, tmp_path):
    if name in STUDIES:
        fit = fitted(name, by_sex(name), groups="sex", output=False)
    else:
        fit = rmark.mark(as_table(animals(np.random.default_rng(1), 400, 5)), model=name)
    rmark.export_MARK(fit.data, tmp_path / "study", fit)
    assert_same_fit(tmp_path / "study-001.inp", fit)


def test_a_set_with_covariates_losses_and_fixed_values(tmp_path):
    random = np.random.default_rng(2)
    table = as_table(animals(random, 400, 5))
    table = table.assign(
        mass=random.normal(size=len(table)), freq=random.choice([1, 1, 2, -1], 400)
    )
    data = rmark.process_data(table)
    fixed = {"formula": "~time", "fixed": {"time": 5, "value": 0.6}}
    fits = [
        rmark.mark(
            data, model_parameters={"Phi": "~mass * Time + I(mass^2)", "p": fixed}, icvalues=[0.5]
        ),
        rmark.mark(data, model_parameters={"Phi": {"formula": "~1", "link": "cloglog"}}),
    ]
    rmark.export_MARK(data, tmp_path / "set", rmark.collect_models(fits))
    for number, fit in enumerate(fits, 1):
        assert_same_fit(tmp_path / f"set-00{number}.inp", fit)
    (tmp_path / "mine-001.inp").write_text("mine")
    with pytest.raises(InputError, match="replace=True"):
        rmark.export_MARK(data, tmp_path / "mine", fits)
    spaced = rmark.mark(
        table.assign(**{"wet mass": table.mass}), model_parameters={"p": "~`wet mass`"}
    )
    with pytest.raises(InputError, match="cannot take wet mass"):
        rmark.export_MARK(data, tmp_path / "mine", spaced)
    assert [path.name for path in tmp_path.glob("mine*")] == ["mine-001.inp"]


@needs_corpus
def test_pims_are_written_as_rmark_wrote_them():
    def pims(text):
        found = re.findall(r"group=\d[^;]*(?:Triang|Square) *;[\d\s;]*", text)
        return [re.sub(r"\s|Stratum.", "", each) for each in found]

    texts = {run: (folder / "deck.inp").read_text() for run, folder in FOLDERS.items()}
    by_rmark = {run: text for run, text in texts.items() if re.search(r"model=\{ \w+\(~", text)}
    assert len(by_rmark) > 60
    for run, text in by_rmark.items():
        job = parse(text)
        assert pims(job_text(job.problem, job.title, job.group_labels, None)) == pims(text), run
