"""Where the examples in the manual and in the docstrings of both packages run."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """Work in a temporary folder that holds a copy of examples/, and draw without a display."""
    import matplotlib.pyplot as plt

    shutil.copytree(Path(__file__).parent / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")  # for subprocesses
    plt.switch_backend("Agg")
    yield tmp_path
    plt.close("all")


@pytest.fixture(autouse=True)
def _run_doctests_in_the_readers_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("readers_folder")
