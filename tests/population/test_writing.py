"""What may be replaced, who may write at the same time, and what a failing write leaves."""

import errno
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from population import Genealogy, Population, sweep
from protocell import InputError, Model, ProtocellWarning, timecourse
from protocell.files import atomic_write
from protocell.sbml import write_sbml
from tests import invariants
from tests.support import EXAMPLES, ROOT, small_cell

MODEL = EXAMPLES / "one_gmm.toml"
QUICK = ("--set", "C=20", "--seed", 1, "--max-cells", 8)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def during_a_run(checkpoint, action):
    """Call `action` once, while a run that saves to `checkpoint` is under way."""
    results = []

    def once(*_):
        if not results:
            results.append(action())

    population = Population(small_cell(), seed=1)
    population.run(max_cells=8, checkpoint=checkpoint, on_division=once)
    invariants.assert_same(Genealogy.load(checkpoint), population.genealogy)
    return results[0]


def test_a_later_stage_with_no_more_births_is_kept(tmp_path):
    model = small_cell(alpha=0, eta=0).replace(death={"keep_exhausted": True})
    Population(model, seed=1).run(until=1000, checkpoint=tmp_path)
    with pytest.raises(InputError, match="later stage"):
        Population(model, seed=1).run(until=1, checkpoint=tmp_path)
    assert Population.resume(tmp_path).run(until=1001, checkpoint=tmp_path).time == 1001


TABLES = {
    "species": {"A": 5, "B": 9},
    "buffered": {"P": 1, "Q": 2},
    "parameters": {"j": 1, "k": 2},
    "derived": {"u": "j * P", "v": "k * Q"},
    "traits": {"j": {}, "k": {}},
    "reactions": [{"equation": "-> A", "rate": "u"}, {"equation": "-> B", "rate": "v"}],
    "division": {"rule": "timer", "target": 1},
    "events": [{"at": 0.5, "set": {"P": 3, "Q": 4}}],
}


def reordered(table):
    if table == "events":
        return Model(**TABLES | {"events": [{"at": 0.5, "set": {"Q": 4, "P": 3}}]})
    return Model(**TABLES | {table: dict(reversed(TABLES[table].items()))})


@pytest.mark.parametrize("table", ["species", "traits", "events"])
def test_a_table_in_another_order_is_another_run(table, tmp_path):
    first = Population(Model(**TABLES), seed=1).genealogy
    first.save(tmp_path)
    other = Population(reordered(table), seed=1)
    assert not other.genealogy.table.equals(first.table)
    with pytest.raises(InputError, match="another run"):
        other.run(until=3, checkpoint=tmp_path)


@pytest.mark.parametrize("table", ["buffered", "parameters", "derived"])
def test_constants_in_another_order_are_the_same_run(table, tmp_path):
    Population(Model(**TABLES), seed=1).genealogy.save(tmp_path)
    Population(reordered(table), seed=1).run(until=3, checkpoint=tmp_path)
    expected = Population(Model(**TABLES), seed=1).run(until=3).genealogy
    invariants.assert_same(Genealogy.load(tmp_path), expected)


def test_the_command_names_the_order_of_species_as_the_difference(cli, tmp_path):
    model = Model.load(MODEL).with_values(C=20)
    swapped = model.replace(species=dict(reversed(model.species.items())))
    Population(swapped, seed=1).run(max_cells=8, checkpoint=tmp_path)
    assert "differs in its order of species" in cli("run", MODEL, *QUICK, "--out", tmp_path).err


@pytest.mark.parametrize(
    "words",
    [
        ("run", MODEL, *QUICK, "--overwrite", "--out"),
        ("resume", "--max-cells", 9),
        ("sweep", MODEL, *QUICK, "--out"),
        ("paper", "--figure", 1, "--out"),
    ],
    ids=lambda words: words[0],
)
def test_a_folder_in_use_refuses_a_command(words, cli, tmp_path):
    Population(small_cell(), seed=1).genealogy.save(tmp_path)
    with ThreadPoolExecutor(1) as pool:
        result = during_a_run(tmp_path, lambda: pool.submit(cli, *words, tmp_path).result())
    assert (result.status, "in use by another job" in result.err) == (2, True)
    assert names(tmp_path) == ["cells.parquet"]


def test_a_checkpoint_in_use_refuses_python_but_its_neighbours_are_free(tmp_path):
    ours, other = tmp_path / "a.parquet", Population(small_cell(), seed=2)

    def attempts():
        with pytest.raises(InputError, match="in use"):
            other.run(max_cells=4, checkpoint=ours, overwrite=True)
        assert other.stop_reason == "not_run"
        with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="in use"):
            pool.submit(other.genealogy.save, ours).result()
        other.run(max_cells=4, checkpoint=tmp_path / "b.parquet")
        other.run(max_cells=5, checkpoint=tmp_path)

    during_a_run(ours, attempts)
    assert names(tmp_path) == ["a.parquet", "b.parquet", "cells.parquet"]


def test_a_sweep_holds_its_folder(tmp_path):
    def intrude(*_):
        sweep(small_cell(), max_cells=4, out=tmp_path)

    with pytest.raises(InputError, match="in use"):
        sweep(small_cell(), max_cells=4, out=tmp_path, on_progress=intrude)


def test_another_process_is_refused_until_the_first_is_killed(cli, tmp_path):
    endless = ("--regime", "line", "--until", "1e6", "--checkpoint", "0", "--out", tmp_path)
    command = [sys.executable, "-m", "population", "run", MODEL, *endless]
    second = ("run", MODEL, *QUICK, "--no-plots", "--overwrite", "--out", tmp_path)
    with subprocess.Popen(command, cwd=ROOT) as first:
        try:
            while not (tmp_path / "cells.parquet").exists():
                assert first.poll() is None
                time.sleep(0.01)
            assert "in use" in cli(*second).err
        finally:
            first.kill()
    assert cli(*second).status == 0
    assert not list(tmp_path.glob("*.lock"))


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.warns(ProtocellWarning, match="without locks"):
        Population(small_cell(), seed=1).run(max_cells=4, checkpoint=tmp_path)
    assert names(tmp_path) == ["cells.parquet"]


@pytest.mark.parametrize(
    "words",
    [
        ("timecourse", MODEL, "--until", 1e-4),
        ("convert", MODEL),
        ("new",),
        ("run", MODEL, *QUICK),
        ("sweep", MODEL, *QUICK),
        ("paper",),
        ("plot", "run"),
        ("report", "run"),
        ("export", "run", "--format", "csv"),
    ],
    ids=lambda words: words[0],
)
def test_no_command_replaces_a_file_of_another_kind(words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Population(small_cell(), seed=1).genealogy.save("run")
    Path("notes.txt").write_text("precious")
    assert cli(*words, *["--out"] * (words != ("new",)), "notes.txt").status == 2
    assert (Path("notes.txt").read_text(), names(tmp_path)) == ("precious", ["notes.txt", "run"])


@pytest.mark.parametrize("suffix", [".csv", ".xml"])
def test_python_replaces_a_file_with_the_right_suffix_or_on_request(suffix, tmp_path):
    model = small_cell().replace(division={"rule": "none"})
    writers = {
        ".csv": timecourse(small_cell(), until=1e-4).save,
        ".xml": lambda path, **options: write_sbml(model, path, **options),
    }
    write, ours, notes = writers[suffix], tmp_path / f"a{suffix.upper()}", tmp_path / "notes.png"
    for path in (ours, notes):
        path.write_text("earlier")
    write(ours)
    with pytest.raises(InputError, match=f"ends in {suffix}"):
        write(notes)
    assert notes.read_text() == "earlier"
    write(notes, overwrite=True)
    assert notes.read_text() == ours.read_text() != "earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_or_device_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a file"):
        timecourse(small_cell(), until=1e-4).save(tmp_path / "pipe", overwrite=True)


@pytest.mark.parametrize("good_saves", [0, 2])
def test_a_failing_checkpoint_names_the_last_good_save(good_saves, tmp_path, monkeypatch):
    population, saves = Population(small_cell(), seed=1, batch_size=2), iter(range(99))
    population.run(max_cells=4)  # so that the kernel's cache is written before the disk fills

    def fsync(_):
        if next(saves) >= good_saves:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left") as caught:
        population.run(max_cells=200, checkpoint=tmp_path, checkpoint_every=0)
    if good_saves:
        assert f"at time {Genealogy.load(tmp_path).time:.6g}" in str(caught.value)
        assert f"protocell resume {tmp_path}" in str(caught.value)
    else:
        assert "No earlier stage" in str(caught.value)


@pytest.fixture
def unwritable_on_windows(tmp_path, monkeypatch):
    """A folder that refuses new files, though os.access allows them, as under Windows' ACLs."""
    folder, attempts = tmp_path / "denied", iter(range(99))
    folder.mkdir()

    def denying(real):
        def call(path, *arguments, **options):
            if Path(path).is_relative_to(folder) and not Path(path).exists():
                assert next(attempts) < 20, "it goes on trying"
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(path, *arguments, **options)

        return call

    class WindowsOs:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    for owner, name in ((os, "open"), (os, "mkdir"), (Path, "open")):
        monkeypatch.setattr(owner, name, denying(getattr(owner, name)))
    monkeypatch.setattr(tempfile, "_os", WindowsOs())
    monkeypatch.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)
    return folder


def write_as_the_kernel_cache_does(folder):
    with atomic_write(folder / "a.kernel") as to:
        to.write_bytes(b"code")


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: Population(small_cell()).run(max_cells=2, checkpoint=folder),
        lambda folder: Population(small_cell()).genealogy.save(folder),
        lambda folder: Population(small_cell()).genealogy.export(folder / "a.nwk"),
        lambda folder: Population(small_cell()).genealogy.export(folder / "a.geff"),
        lambda folder: sweep(small_cell(), max_cells=2, out=folder),
        write_as_the_kernel_cache_does,
    ],
    ids=["checkpoint", "save", "newick", "geff", "sweep", "cache"],
)
def test_an_unwritable_folder_on_windows_is_an_error_at_once(write, unwritable_on_windows):
    with pytest.raises(InputError, match=r"cannot be written \(Access is denied"):
        write(unwritable_on_windows)


@pytest.fixture
def hold_open(monkeypatch):
    """Make the next attempts to replace a file fail, as on Windows while a reader has it open."""

    def hold(file, attempts):
        replace, made = os.replace, iter(range(10**9))

        def blocked(source, target):
            if Path(target) == file and next(made) < attempts:
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, target)

        monkeypatch.setattr(os, "replace", blocked)
        monkeypatch.setattr("protocell.files._RETRY_SECONDS", (0, 0, 0), raising=False)

    return hold


def run_with_checkpoints(file):
    population = Population(small_cell(), seed=1, batch_size=4)
    return population.run(max_cells=30, checkpoint=file, checkpoint_every=0).genealogy


def test_a_brief_reader_is_waited_for(hold_open, tmp_path):
    hold_open(tmp_path / "cells.parquet", 2)
    invariants.assert_same(run_with_checkpoints(tmp_path), Genealogy.load(tmp_path))


def test_a_slow_reader_costs_one_checkpoint(hold_open, tmp_path):
    hold_open(tmp_path / "cells.parquet", 5)
    with pytest.warns(ProtocellWarning, match="skipped and the run goes on"):
        invariants.assert_same(run_with_checkpoints(tmp_path), Genealogy.load(tmp_path))


def test_a_reader_that_stays_does_not_cost_the_run(hold_open, cli, tmp_path):
    hold_open(tmp_path / "cells.parquet", 10**9)
    with pytest.warns(ProtocellWarning, match="open in another program") as caught:
        genealogy = run_with_checkpoints(tmp_path)
    (spare,) = tmp_path.iterdir()
    assert str(spare) in str(caught[-1].message)
    invariants.assert_same(Genealogy.load(spare), genealogy)

    spare.unlink()
    status, _, err = cli("run", MODEL, *QUICK, "--out", tmp_path)
    (spare,) = tmp_path.iterdir()
    assert (status, str(spare) in err, len(Genealogy.load(spare))) == (2, True, 15)
