"""The package's own types as files hold them: every stored name, and what it is in the code.

A file can only choose from this list, and a stored name never changes. Whatever happens to
a class, its line here is all that has to follow:

    a new result class      "Stored": Stored("module:Class"), with its fields if a dataclass
    a class that moves      its place
    a field that is renamed "stored_name:attribute" among its fields
    a new field or element  added={"name": the value that older files stand for}
    a field not to be kept  unsaved="name", if the class can do without it

A change of meaning needs a step in `migrations.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Stored:
    """How one class is stored.

    Attributes
    ----------
    place
        Where the class is, as text, so that opening a result imports only the code it needs.
    fields
        The fields of a dataclass or members of an enum, separated by spaces. An R list has
        none: its elements are stored under their keys, which are public and so never change.
    added
        Fields or elements that the first files of this type lack, with the value to assume.
    unsaved
        Fields or attributes that are left out, such as caches.
    """

    place: str
    fields: str = ""
    added: Mapping[str, Any] = field(default_factory=dict)
    unsaved: str = ""

    def attributes(self) -> dict[str, str]:
        """Stored name → attribute, for the first fields and the added ones."""
        names = (each.split(":") for each in (*self.fields.split(), *self.added))
        return {each[0]: each[-1] for each in names}

    def defaults(self) -> dict[str, Any]:
        """Stored name → the value of a field or element that a file lacks."""
        return {name.split(":")[0]: value for name, value in self.added.items()}


SCHEMA = {
    "RList": Stored("core.rlist:RList"),
    # FSA and sampling
    "CapHist": Stored("fsa.cap_hist:CapHist"),
    "ResultsByGroup": Stored("fsa.grouping:ByGroup"),
    "MrOpen": Stored("fsa.mr_open:MrOpen"),
    "MrClosed1": Stored("fsa.single_census:MrClosed1"),
    "MrClosed2": Stored("fsa.multiple_census:MrClosed2"),
    "Stratified": Stored("fsa.stratified_fit:Stratified"),
    "DoubleTags": Stored("fsa.tag_loss:DoubleTags"),
    "Removal": Stored("fsa.removal_fit:Removal"),
    "Depletion": Stored("fsa.depletions:Depletion"),
    "Regression": Stored("fsa.regression:Regression"),
    "RegressionSummary": Stored("fsa.regression:RegressionSummary"),
    "Figures": Stored("sampling.figures:Figures"),
    # Data and design
    "ProcessedData": Stored("rmark.processed:ProcessedData", unsaved="_pooled"),
    "DesignData": Stored("design.design_data:DesignData"),
    "Factor": Stored("design.factors:Factor"),
    "Histories": Stored(
        "data.histories:Histories",
        "codes animals lost group groups intervals covariates",
        added={"declared": None, "impossible": None, "unmarked": None},
    ),
    "Dimensions": Stored(
        "data.dimensions:Dimensions", "occasions sessions states subtracted mixtures nodes"
    ),
    "BatchMarks": Stored(
        "data.batch:BatchMarks",
        "counts unmarked intervals retention retention_se",
        added={"removed": None},
    ),
    # Fits
    "MarkModel": Stored("rmark.model:MarkModel"),
    "UnusableModel": Stored("rmark.saved:UnusableModel"),
    "Fit": Stored("results.fit:Fit"),
    "FitResults": Stored("results.tables:FitResults", added={"starts": 0, "starts.best": 0}),
    "Summary": Stored("results.summary:Summary"),
    "RealsByGroup": Stored("results.reals:ByGroup"),
    "Model": Stored("likelihoods.model:Model"),
    "Quantity": Stored("likelihoods.model:Quantity", "values first interval floor variance"),
    "Problem": Stored("inference.problem:Problem", "model data indices design covariate_values"),
    "Design": Stored(
        "inference.problem:Design", "matrix links fixed real_labels beta_labels covariates"
    ),
    "Estimate": Stored(
        "inference.estimate:Estimate",
        "beta neg2lnl vcv converged rank estimable flat redundant singular undetermined",
        added={"reached": (), "vcv_root": None},
    ),
    "Ridge": Stored("inference.identifiability:Ridge", "beta directions"),
    "Values": Stored(
        "inference.delta:Values",
        "estimate root variance scale floor boundary confounded undetermined",
    ),
    "PopanDerived": Stored("rmark.popan_result:PopanDerived"),
    "BatchMarkOptim": Stored("batch.extbatch.results:BatchMarkOptim"),
    "BatchMarkUnmarkOptim": Stored("batch.extbatch.results:BatchMarkUnmarkOptim"),
    # Sets of fits, and goodness of fit
    "MarkList": Stored("rmark.sets.marklist:MarkList"),
    "Averaged": Stored("rmark.sets.result_types:Averaged"),
    "AveragedFigures": Stored("rmark.sets.result_types:AveragedFigures"),
    "Predictions": Stored("rmark.sets.result_types:Predictions", unsaved="_covariance"),
    "ReleaseTests": Stored("rmark.release:ReleaseTests"),
    "MultistateTests": Stored("rmark.multistate_tests:MultistateTests"),
    "ClosureTests": Stored("rmark.closure:ClosureTests"),
    "VarianceComponents": Stored("rmark.variance_components:VarianceComponents"),
    "FletcherChat": Stored("rmark.overdispersion:FletcherChat"),
    "BootstrapChat": Stored("rmark.overdispersion:BootstrapChat"),
    "BatchGof": Stored("batch.goodness:BatchGof"),
    "Posterior": Stored("bayes.result:Posterior"),
    # Studies
    "Study": Stored("study.running:Study"),
    "Cowen2014": Stored("study.cowen:Cowen2014"),
    "StudyDesign": Stored("study.planning:StudyDesign"),
    # Checks against R
    "Report": Stored("crosscheck.verdicts:Report", "comparisons notes"),
    "Comparison": Stored(
        "crosscheck.verdicts:Comparison",
        "call verdict detail mismatches explained faults python returned",
        added={"warnings": (), "stand_in": False},
    ),
    "Verdict": Stored(
        "crosscheck.verdicts:Verdict", "SAME KNOWN_FAULT BETTER DIFFERENT UNSUPPORTED REFUSED"
    ),
    "Mismatch": Stored("crosscheck.mirrors:Mismatch", "field r python aspect row label"),
    "Call": Stored(
        "crosscheck.records:Call",
        "function method package version arguments result error warnings messages printed file "
        "line source symbols variables read written mirrored",
    ),
    "File": Stored("crosscheck.records:File", "name content"),
    "RValue": Stored("crosscheck.values:RValue", "type values attributes"),
}
