"""Simulation studies and study design."""

from fsa_py.study.cowen import Cowen2014, cowen2014
from fsa_py.study.model_simulation import simulate_model
from fsa_py.study.planning import StudyDesign, design
from fsa_py.study.running import Study, run
from fsa_py.study.scenarios import grid
from fsa_py.study.simulation import simulate

__all__ = [
    "Cowen2014",
    "Study",
    "StudyDesign",
    "cowen2014",
    "design",
    "grid",
    "run",
    "simulate",
    "simulate_model",
]
