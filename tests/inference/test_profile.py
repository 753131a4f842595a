"""A profile limit is where a fit with the real fixed there is worse by χ²₁(0.95)."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from fsa_py import study
from fsa_py.inference.objective import Objective
from fsa_py.inference.profile import profile_limits
from fsa_py.rmark import make_design_data, mark, process_data

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def test_the_lower_limits_of_survivals_that_ran_to_one():
    sites = [
        study.simulate(N=400, k=5, phi=0.9, p=0.4, seed=at).assign(site=f"s{at:02}")
        for at in range(15)
    ]
    data = process_data(pd.concat(sites, ignore_index=True), groups="site")
    fit = mark(data, model_parameters={"Phi": "~site*time"})
    rows = np.flatnonzero(fit.results.real["estimate"] > 0.999)
    assert len(rows) > 3
    limits = profile_limits(Objective(fit.problem), fit.estimate, rows)
    for label, lower in zip(fit.results.real.index[rows], limits[:, 0], strict=True):
        ddl, (_, site, *_, time) = make_design_data(data), label.split()
        cell = (ddl["Phi"]["site"] == site[1:]) & (ddl["Phi"]["time"].astype(str) == time[1:])
        ddl["Phi"]["fix"] = np.where(cell, lower, np.nan)
        held = mark(data, ddl, model_parameters={"Phi": "~-1 + site:time"})
        assert held.results.lnl - fit.results.lnl == pytest.approx(chi2.ppf(0.95, 1), abs=2e-3)
