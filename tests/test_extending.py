"""The worked examples of docs/extending.md, applied to a copy of the source."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


def apply(change, folder):
    """Add the lines of one change: a path, perhaps a line to put them after, and the lines."""
    name, *lines = change.splitlines()
    path = folder / name
    text = path.read_text("utf-8") if path.exists() else ""
    added = "".join(f"{line[1:]}\n" for line in lines if line.startswith("+"))
    if lines[0].startswith("+"):
        text += f"\n\n{added}"
    else:
        place = f"\n{lines[0][1:]}\n"
        assert text.count(place) == 1, f"{name} has no line {place}"
        text = text.replace(place, place + added)
    path.write_text(text, "utf-8")


@pytest.mark.validation
def test_each_addition_is_one_piece_and_passes_its_test(tmp_path):
    for name in ("protocell", "population", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "tests").mkdir()
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path / "tests")
    guide = (ROOT / "docs" / "extending.md").read_text("utf-8")
    for block in re.findall(r"^```diff\n(.*?)^```", guide, re.MULTILINE | re.DOTALL):
        for change in re.split(r"^--- ", block, flags=re.MULTILINE)[1:]:
            apply(change, tmp_path)

    environment = os.environ | {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "Agg"}
    command = [sys.executable, "-m", "pytest", "-q", "tests"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "6 passed" in result.stdout, result.stdout
