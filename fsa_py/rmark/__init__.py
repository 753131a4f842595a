"""RMark's calls, with MARK's numbers and no MARK to install."""

from fsa_py.rmark.ddl import add_design_data, make_design_data, merge_design_covariates
from fsa_py.rmark.files import convert_inp, export_chdata, import_chdata
from fsa_py.rmark.fitting import mark, run_mark_model
from fsa_py.rmark.model import make_mark_model
from fsa_py.rmark.overdispersion import bootstrap_chat, fletcher_chat
from fsa_py.rmark.popan import popan_derived
from fsa_py.rmark.prediction import predict_real
from fsa_py.rmark.processing import process_data
from fsa_py.rmark.reals import PIMS, compute_real, get_real
from fsa_py.rmark.release import release_gof, release_tests
from fsa_py.rmark.saved import load
from fsa_py.rmark.sets.average import model_average
from fsa_py.rmark.sets.candidates import create_model_list
from fsa_py.rmark.sets.figures import deltamethod_special
from fsa_py.rmark.sets.marklist import (
    adjust_chat,
    adjust_parameter_count,
    adjust_value,
    collect_models,
    merge_mark,
    remove_mark,
)
from fsa_py.rmark.sets.predictions import covariate_predictions
from fsa_py.rmark.sets.table import model_table
from fsa_py.rmark.sets.wrapper import mark_wrapper

__all__ = [
    "PIMS",
    "add_design_data",
    "adjust_chat",
    "adjust_parameter_count",
    "adjust_value",
    "bootstrap_chat",
    "collect_models",
    "compute_real",
    "convert_inp",
    "covariate_predictions",
    "create_model_list",
    "deltamethod_special",
    "export_chdata",
    "fletcher_chat",
    "get_real",
    "import_chdata",
    "load",
    "make_design_data",
    "make_mark_model",
    "mark",
    "mark_wrapper",
    "merge_design_covariates",
    "merge_mark",
    "model_average",
    "model_table",
    "popan_derived",
    "predict_real",
    "process_data",
    "release_gof",
    "release_tests",
    "remove_mark",
    "run_mark_model",
]
