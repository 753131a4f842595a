"""RMark's calls, with MARK's numbers and no MARK to install."""

from fsa_py.rmark.closure import closure_test
from fsa_py.rmark.covariate_values import fill_covariates, find_covariates
from fsa_py.rmark.ddl import add_design_data, make_design_data, merge_design_covariates
from fsa_py.rmark.definitions import setup_model, setup_parameters
from fsa_py.rmark.derived_estimates import compute_Sn, logitCI, nat_surv, pop_est
from fsa_py.rmark.files import convert_inp, export_chdata, import_chdata
from fsa_py.rmark.fitting import mark, run_mark_model
from fsa_py.rmark.history_tools import collapseCH, splitCH, summary_ch
from fsa_py.rmark.indices import extract_indices
from fsa_py.rmark.model import make_mark_model
from fsa_py.rmark.multistate_tests import multistate_gof
from fsa_py.rmark.overdispersion import bootstrap_chat, fletcher_chat
from fsa_py.rmark.popan import popan_derived
from fsa_py.rmark.prediction import predict_real
from fsa_py.rmark.processing import process_data
from fsa_py.rmark.project_files import cleanup, export_MARK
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
from fsa_py.rmark.sets.nested_tests import anodev, likelihood_ratio_test
from fsa_py.rmark.sets.predictions import covariate_predictions
from fsa_py.rmark.sets.table import model_table
from fsa_py.rmark.sets.wrapper import mark_wrapper
from fsa_py.rmark.transitions import TransitionMatrix, find_possible_transitions, transition_pairs
from fsa_py.rmark.variance_components import var_components, var_components_reml

__all__ = [
    "PIMS",
    "TransitionMatrix",
    "add_design_data",
    "adjust_chat",
    "adjust_parameter_count",
    "adjust_value",
    "anodev",
    "bootstrap_chat",
    "cleanup",
    "closure_test",
    "collapseCH",
    "collect_models",
    "compute_Sn",
    "compute_real",
    "convert_inp",
    "covariate_predictions",
    "create_model_list",
    "deltamethod_special",
    "export_MARK",
    "export_chdata",
    "extract_indices",
    "fill_covariates",
    "find_covariates",
    "find_possible_transitions",
    "fletcher_chat",
    "get_real",
    "import_chdata",
    "likelihood_ratio_test",
    "load",
    "logitCI",
    "make_design_data",
    "make_mark_model",
    "mark",
    "mark_wrapper",
    "merge_design_covariates",
    "merge_mark",
    "model_average",
    "model_table",
    "multistate_gof",
    "nat_surv",
    "pop_est",
    "popan_derived",
    "predict_real",
    "process_data",
    "release_gof",
    "release_tests",
    "remove_mark",
    "run_mark_model",
    "setup_model",
    "setup_parameters",
    "splitCH",
    "summary_ch",
    "transition_pairs",
    "var_components",
    "var_components_reml",
]
