import warnings

import pytest

from fsa_py import DataWarning
from tests.io.commands import outcomes


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file, exactly as given."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def tried(tmp_path):
    """Run a command on a table, and then the commands that it offers."""

    def call(command, table, *options):
        table.to_csv(tmp_path / "data.csv", index=False)
        return outcomes([command, str(tmp_path / "data.csv"), *options])

    return call


@pytest.fixture(autouse=True)
def _no_unexpected_doubts():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        yield
