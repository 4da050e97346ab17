import errno
import os
import sys
from pathlib import Path

import geff
import pytest

from population.exports import FORMATS
from protocell import InputError
from tests.lineages import run


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_refused(path, format, message, folder, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        run("free").export(path, format, **options)
    assert contents(folder) == before


@pytest.mark.parametrize("format", FORMATS)
def test_a_run_file_is_never_replaced(format, tmp_path):
    run("moran").save(tmp_path / "run.csv")
    (tmp_path / "cells.parquet").write_bytes(b"damaged")
    (tmp_path / "link.nwk").symlink_to(tmp_path / "run.csv")
    for name in ("run.csv", "cells.parquet", "link.nwk", "new.parquet"):
        assert_refused(tmp_path / name, format, "run file", tmp_path, overwrite=True)
    assert_refused(tmp_path, format, "folder|more than a GEFF store", tmp_path, overwrite=True)


def test_another_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("[species]")
    assert_refused(path, "csv", "already exists", tmp_path)
    assert_refused(path, "geff", "more than a GEFF store", tmp_path, overwrite=True)
    run("free").export(path, "csv", overwrite=True)
    assert path.read_text().startswith("id,parent")


@pytest.mark.parametrize("format", ["newick", "nhx", "graphml", "csv"])
def test_the_suffix_tells_the_format_and_an_earlier_export_is_replaced(format, tmp_path):
    path = tmp_path / "new" / f"run{FORMATS[format].suffixes[0].upper()}"
    run("moran").export(path)
    run("free").export(path)
    run("free").export(tmp_path / "named", format)
    assert path.read_bytes() == (tmp_path / "named").read_bytes()


@pytest.fixture
def store(tmp_path):
    (tmp_path / "run.geff").mkdir()
    run("not run").export(tmp_path / "run.geff")
    return tmp_path / "run.geff"


def test_a_geff_store_is_replaced(store):
    run("free").export(store)
    assert len(geff.read(store)[0]) == len(run("free"))
    assert list(store.parent.iterdir()) == [store]


@pytest.mark.parametrize("name", ["notes.txt", "nodes/props/cells.parquet"])
def test_a_geff_store_with_more_inside_is_kept(store, name):
    (store / name).write_text("precious")
    assert_refused(store, "geff", "more than a GEFF store", store.parent, overwrite=True)


def test_another_zarr_store_is_kept(store):
    (store / ".zattrs").write_text('{"multiscales": []}')
    assert_refused(store, "geff", "more than a GEFF store", store.parent)


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failed_swap_puts_the_old_store_back(store, monkeypatch):
    rename = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda path, to: full_disk() if path.name == "new" else rename(path, to)
    )
    assert_refused(store, "geff", "No space left", store.parent)


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "geff"])
def test_a_full_disk_leaves_the_earlier_file(format, tmp_path, monkeypatch):
    path = tmp_path / f"run{FORMATS[format].suffixes[0]}"
    run("moran").export(path)
    monkeypatch.setattr(os, "fsync", full_disk)
    assert_refused(path, format, "No space left", tmp_path)


@pytest.mark.parametrize("format", ["tskit", "geff"])
def test_a_missing_library_names_its_extra(format, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, format, None)
    assert_refused(tmp_path / "run", format, f"the extra '{format}'", tmp_path)


def test_an_unknown_format_is_refused(tmp_path):
    assert_refused(tmp_path / "run.txt", None, "does not tell the format", tmp_path)
    assert_refused(tmp_path / "run.txt", "newik", "Did you mean 'newick'", tmp_path)
