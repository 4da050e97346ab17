import base64
import re

import numpy as np
import pytest

from population import Population
from population.report.packing import pack
from tests.support import example


@pytest.fixture
def folder(tmp_path):
    population = Population(example("dilution"), [{"X": 3}, {}], seed=1, ancestors_only=True)
    population.run(max_cells=30).genealogy.save(tmp_path / "cells.parquet")
    return tmp_path


def test_the_command_writes_one_file_that_refers_to_no_other(cli, folder):
    result = cli("report", folder)
    assert (result.status, result.out) == (
        0,
        f"Wrote {folder / 'report.html'}. Open it in a browser.\n",
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(.{1,5})', page)
    assert {link if link[0] != "#" else "#" for link in links} == {"data:", "#"}
    assert "://" not in page
    assert "X = 3" in page

    cli("report", folder / "cells.parquet", "--out", folder / "again.html")
    assert (folder / "again.html").read_text(encoding="utf-8") == page


def test_a_report_never_replaces_the_run(cli, folder):
    before = (folder / "cells.parquet").read_bytes()
    result = cli("report", folder, "--out", folder / "cells.parquet")
    assert result.status == 2
    assert "End its name in .html" in result.err
    assert (folder / "cells.parquet").read_bytes() == before


@pytest.mark.parametrize(
    ("values", "name", "code"),
    [
        ([0, 255], "Uint8Array", "u1"),
        ([-1, 255], "Int16Array", "<i2"),
        ([0, 2**15], "Int32Array", "<i4"),
        ([0, 2**52 + 1], "Float64Array", "<f8"),
        ([0.1, 1e-300], "Float64Array", "<f8"),
    ],
)
def test_numbers_are_packed_exactly(values, name, code):
    packed = pack(np.array(values))
    assert packed["type"] == name
    assert np.frombuffer(base64.b64decode(packed["bytes"]), code).tolist() == values
