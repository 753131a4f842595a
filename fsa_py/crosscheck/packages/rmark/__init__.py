"""RMark. Each module with a `MIRRORS` declares some of its functions."""

from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.packages.rmark import data, fits, models, sets, tools

PACKAGE = Package(
    "RMark",
    "3.1.0",
    "fsa_py.rmark",
    (
        *data.MIRRORS,
        *models.MIRRORS,
        *sets.MIRRORS,
        *tools.MIRRORS,
    ),
    adopt=fits.with_figures_of_r,
    lacks=models.is_of_another_model,
)
