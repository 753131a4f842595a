"""FSA. Each module with a `MIRRORS` declares some of its functions."""

from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.packages.fsa import estimators, tools

PACKAGE = Package(
    "FSA",
    "0.10.0",
    "fsa_py",
    (*estimators.MIRRORS, *tools.MIRRORS),
    adopt=estimators.with_figures_of_r,
)
