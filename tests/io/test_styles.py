"""Each style of a known study gives its answer, at once or by a command that was offered."""

import os

import pytest

from fsa_py import removal
from tests.io.commands import outcomes
from tests.io.styles import WRITERS, Style, plain

SEEDS = range(int(os.environ.get("FSA_PY_STYLES", 4)))
pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")


def written(writer, seed, folder):
    style = Style(1000 * WRITERS.index(writer) + seed)
    command, columns, expected = writer(style)
    if isinstance(expected, list):
        expected = removal(expected).to_frame()["estimate"].iloc[0]
    return [command, style.write(columns, folder)], pytest.approx(expected)


def estimate(run):
    return run.document and run.document["tables"]["estimates"][0].get("estimate")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("writer", WRITERS)
def test_the_known_answer_is_reached(writer, seed, tmp_path):
    words, expected = written(writer, seed, tmp_path)
    first, others = outcomes(words)
    assert expected in map(estimate, [first, *others]), first.messages
    if writer is plain:  # its other columns are harmless
        assert not first.messages
