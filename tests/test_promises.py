"""What every result, public function and command promises, including those yet to be written.

The classes are found by searching the package, so a new one fails here until it has an example
in `examples.py` and keeps the promises.
"""

import csv
import importlib
import inspect
import json
import pickle
import pkgutil
from collections.abc import Mapping
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.cbook import is_math_text
from matplotlib.text import Text

import fsa_py
from fsa_py import rmark
from fsa_py.cli._main import commands, main
from fsa_py.core.files import write_csv
from fsa_py.core.rlist import RList
from fsa_py.likelihoods.model import Model
from fsa_py.saving import models
from tests.examples import FISH, GROUPS, LABELS, MAKERS, NAME, example
from tests.saving.same import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")

# A model's inputs, and parts or views of another result, which has the table and the plot.
INPUTS = {"processed", "design_data", "unfitted", "unusable"}
PARTS = {"regression", "regression_summary", "summary", "reals", "plain_list", "fit_results"}
FRAMES = {"jolly_seber_by_site", "removal_by_site"}
NOTHING_TO_DRAW = {"cap_hist_by_site", "comparison", "report"}

RESULTS = [name for name in MAKERS if name not in FRAMES]
TABLED = [name for name in RESULTS if name not in INPUTS | PARTS]
PLOTTED = [name for name in TABLED if name not in NOTHING_TO_DRAW]


def modules():
    found = pkgutil.walk_packages(fsa_py.__path__, "fsa_py.")
    names = [each.name for each in found if not each.name.endswith("__main__")]
    return [fsa_py, *map(importlib.import_module, names)]


def members(test):
    return {value for module in modules() for value in vars(module).values() if test(value)}


def test_every_result_class_has_an_example():
    def is_result(value):
        own = inspect.isclass(value) and value.__module__.startswith("fsa_py")
        return own and (issubclass(value, RList) or hasattr(value, "_repr_html_"))

    classes, shown = members(is_result), {type(example(name)) for name in MAKERS}
    bases = {base for cls in classes for base in cls.__bases__}
    assert classes - bases - shown == set(), "add an example to tests/examples.py"


def test_every_model_can_be_named_in_a_file():
    known = set(models.NAMED.values())
    assert members(lambda value: isinstance(value, Model)) <= known


def shown(result):
    """All that a user sees of a result without drawing it."""
    calls = ("__repr__", "_repr_html_", "to_frame", "summary", "coef", "confint")
    return {
        name: getattr(result, name)()
        for name in calls
        if callable(getattr(type(result), name, None))
    }


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def reloaded(result, tmp_path):
    path = tmp_path / "result.json"
    fsa_py.save(result, path, overwrite=True)
    json.loads(path.read_bytes().decode("ascii"), parse_constant=_refuse)
    return fsa_py.load(path)


@pytest.mark.parametrize("name", MAKERS)
def test_it_pickles_and_saves_whole(name, tmp_path):
    result = example(name)
    assert name in FRAMES or hasattr(type(result), "save")
    for twin in (pickle.loads(pickle.dumps(result)), reloaded(result, tmp_path)):
        assert_same(result, twin)
        assert_same(shown(result), shown(twin))


def test_work_goes_on_from_loaded_results(tmp_path):
    def work(fits, fit, data, ddl, batches, sites):
        return [
            rmark.model_average(fits, "Phi", vcv=True),
            rmark.model_average(rmark.adjust_chat(1.5, fits), "abundance"),
            rmark.popan_derived(data, fits),
            rmark.covariate_predictions(fit, {"mass": [1.2, 2.7]}, indices=[1, 7]),
            rmark.get_real(fit, "Phi", se=True),
            rmark.bootstrap_chat(fits["dot"], reps=2, seed=3),
            rmark.merge_mark(fits, rmark.mark(data, ddl, output=False)).to_frame(),
            ddl.Phi[ddl.Phi.time == 2020],
            fsa_py.batch.gof(batches, replicates=2),
            fsa_py.mrOpen(sites),
        ]

    names = "model_set cjs_with_covariate processed design_data batch_likelihood cap_hist_by_site"
    originals = [example(name) for name in names.split()]
    assert_same(work(*originals), work(*(reloaded(each, tmp_path) for each in originals)))


@pytest.mark.parametrize("name", MAKERS)
def test_its_text_suits_a_windows_console(name):
    text = str(example(name))
    assert text.encode("cp1252") == text.encode("cp437")
    assert not any(word in text for word in (" object at 0x", "np.float64", "array("))


class Page(HTMLParser):
    """The tags left open, and the text in which a notebook's MathJax would look for $...$."""

    def __init__(self, page):
        super().__init__()
        self.open, self.typeset, self.text = [], "", ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        classes = set((dict(attributes).get("class") or "").split())
        self.open.append((tag, tag == "pre" or {"mathjax_ignore", "tex2jax_ignore"} <= classes))

    def handle_endtag(self, tag):
        assert self.open.pop()[0] == tag

    def handle_data(self, data):
        self.text += data
        self.typeset += "" if any(ignored for _, ignored in self.open) else data


@pytest.mark.parametrize("name", RESULTS)
def test_labels_stay_text_in_html(name):
    page = Page(example(name)._repr_html_())
    assert page.text.strip()
    assert not page.open, "a label opened a tag"
    assert "$x$" not in page.typeset
    if "<b>" in repr(example(name)):
        assert "<b>" in page.text


@pytest.mark.parametrize("name", TABLED)
def test_its_table_is_tidy_and_the_callers_own(name):
    result = example(name)
    table, before = result.to_frame(), repr(result)
    assert type(table) is pd.DataFrame
    assert len(table)
    assert table.columns.is_unique
    assert all(isinstance(column, str) for column in table.columns)
    assert table.index.nlevels == 1
    assert table.map(pd.api.types.is_scalar).all(axis=None)
    if {"estimate", "lcl", "ucl"} <= set(table):
        assert not ((table.lcl > table.estimate) | (table.estimate > table.ucl)).any()
    kept = table.copy()
    table.iloc[:] = table.iloc[::-1].to_numpy()
    table["added"] = 1
    assert_same([before, kept], [repr(result), result.to_frame()])


@pytest.mark.parametrize("name", [*TABLED, *sorted(FRAMES)])
def test_labels_stay_text_in_csv(name, tmp_path):
    table = example(name) if name in FRAMES else example(name).to_frame()
    write_csv(tmp_path / "table.csv", table, index=True)
    with open(tmp_path / "table.csv", encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not any(cell.lstrip().startswith("=") for cell in cells)
    assert any("=1+1" in cell for cell in cells) == ("=1+1" in table.to_csv())


def drawn(result):
    """The caller's axes, after the result has drawn on them."""
    figure, ax = plt.subplots()
    assert result.plot(ax=ax) is ax
    assert plt.get_fignums()[-1] == figure.number
    return ax


def marks(ax):
    paths = [path for each in ax.collections for path in each.get_paths()]
    return [
        *(line.get_xydata() for line in ax.lines),
        *(path.vertices for path in paths),
        *(np.asarray(each.get_offsets()) for each in ax.collections),
        *(patch.get_verts() for patch in ax.patches),
    ]


@pytest.mark.parametrize("name", PLOTTED)
def test_its_plot(name, tmp_path):
    ax = drawn(example(name))
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.has_data()
    assert_same(marks(ax), marks(drawn(reloaded(example(name), tmp_path))))
    ax.figure.draw_without_rendering()
    texts = [text.get_text() for text in ax.figure.findobj(Text)]
    assert not [text for text in texts if "$x$" in text and is_math_text(text)]
    # matplotlib leaves a label that starts with an underscore out of the legend.
    assert any("_a" in text for text in texts) == any("=1+1" in text for text in texts)


def test_labels_do_not_break_an_inp_file(tmp_path):
    fish = FISH.set_axis([f"{LABELS[row % 5]} {row}" for row in range(len(FISH))])
    data = rmark.process_data(fish.rename(columns={"mass": NAME}), groups="site")
    rmark.export_chdata(data, tmp_path / "fish.inp", covariates=NAME)
    back = rmark.convert_inp(tmp_path / "fish.inp", {"site": GROUPS}, covariates="mass")
    columns = ["ch", "site", "freq", "mass"]
    assert sorted(back[columns].to_numpy().tolist()) == sorted(FISH[columns].to_numpy().tolist())


def test_every_public_function_has_an_example():
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules()
        for name in getattr(module, "__all__", ())
    }
    functions = {name: each for name, each in public.items() if inspect.isfunction(each)}
    assert {"fsa_py.save", "fsa_py.rmark.mark", "fsa_py.io.read_histories"} <= set(functions)
    assert [name for name, each in functions.items() if ">>>" not in (each.__doc__ or "")] == []


@pytest.mark.parametrize("name", RESULTS)
def test_every_public_method_is_documented(name):
    cls = type(example(name))
    inherited = dir(dict if isinstance(example(name), Mapping) else object)
    methods = [each for each in dir(cls) if each[0] != "_" and each not in inherited]
    functions = [getattr(cls, each) for each in methods if inspect.isfunction(getattr(cls, each))]
    assert [each for each in (cls, *functions) if not inspect.getdoc(each)] == []


@pytest.mark.parametrize("command", commands())
def test_every_help_has_an_example_and_suits_a_windows_console(command, capsys):
    assert main([command, "--help"]) == 0
    text = capsys.readouterr().out
    assert f"fsa-py {command}" in text.partition("Example")[2]
    assert text.isascii()
