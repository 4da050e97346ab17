"""What users stored with commit f0993f1 opens whole, and replays and resumes bit for bit."""

import dataclasses
import importlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

from population import Genealogy, Population, sweep
from protocell import InputError, Protocell
from tests import invariants
from tests.fixtures.f0993f1 import write as released
from tests.support import ROOT

FOLDER = released.HERE
LIVES = dict(np.load(FOLDER / "lives.npz"))
PICKLES = sorted(path.stem for path in (FOLDER / "pickles").iterdir())


def saved(name, folder="runs"):
    return Genealogy.load(FOLDER / folder / f"{name}.parquet")


def unpickled(name, folder="pickles"):
    return pickle.loads((FOLDER / folder / f"{name}.pickle").read_bytes())


def assert_same_volumes(volumes, expected):
    """numpy computes volumes from the exact state, and its last digit depends on the processor."""
    np.testing.assert_array_max_ulp(volumes, expected, 2)


def assert_same_table(genealogy, expected):
    assert genealogy.table.schema == expected.table.schema
    for name in expected.table.column_names:
        same = assert_same_volumes if name.endswith("_volume") else np.testing.assert_array_equal
        same(genealogy[name], expected[name])


def assert_same_run(genealogy, expected):
    assert_same_table(genealogy, expected)
    ours, theirs = (run.provenance.to_dict() | {"versions": None} for run in (genealogy, expected))
    assert ours == theirs


@pytest.mark.parametrize(
    "path", sorted(FOLDER.rglob("*.parquet")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_run_file_opens_whole(path):
    genealogy, stored = Genealogy.load(path), pq.read_table(path)
    assert genealogy.table.to_pylist() == stored.to_pylist()
    about = json.loads(stored.schema.metadata[b"protocell"])
    assert about.pop("format_version") == 1
    assert genealogy.provenance.to_dict() == about


@pytest.mark.parametrize("name", [*released.CASES, *released.SELECTIONS])
def test_every_life_replays_event_for_event(name):
    lives = released.replayed(saved(name))
    np.testing.assert_array_equal(np.delete(lives, 1, axis=1), np.delete(LIVES[name], 1, axis=1))
    assert_same_volumes(lives[:, 1], LIVES[name][:, 1])


@pytest.mark.parametrize("name", released.CASES)
def test_a_run_resumes_to_the_table_that_the_release_computed(name):
    expected = saved(name, "resumed")
    resumed = Population.resume(saved(name)).run(until=expected.time).genealogy
    assert len(resumed) > len(saved(name))
    assert_same_run(resumed, expected)


@pytest.mark.parametrize("name", released.CASES)
def test_a_program_gets_the_table_that_the_release_computed(name):
    model, options, _, until = released.CASES[name]
    fresh = Population(model(), seed=1, sampler="direct", **options).run(until=until).genealogy
    expected = saved(name, "resumed")
    if name == "sbml":  # the release fired this trigger at 1.75 itself, one double too early
        assert_same_table(fresh, expected)
        (event,) = expected.model.events
        mended = event.replace(when="time >= 1.7500000000000002")
        assert (event.when, fresh.model) == ("time > 1.75", expected.model.replace(events=[mended]))
    else:
        assert_same_run(fresh, expected)


@pytest.mark.parametrize("name", released.WRONG)
def test_a_run_that_the_release_got_wrong_says_why_it_cannot_be_repeated(name):
    genealogy = saved(name)
    for repeat in (released.replayed, Population.resume):
        with pytest.raises(InputError, match=r"0\.1\.0 could miss event #1 .* Run it again"):
            repeat(genealogy)
    fresh = Population(**vars(genealogy.provenance.setup)).run(until=2).genealogy
    assert fresh["N_end"].sum() > genealogy["N_end"].sum()


@pytest.mark.parametrize("name", ["sweep-overview", "sweep-measure"])
def test_an_unfinished_sweep_keeps_its_runs_and_finishes(name, tmp_path):
    model, options = released.SWEEPS[name]
    if "measure" in options and sys.version_info[:2] != (3, 11):
        pytest.skip("this folder knows its measure by the bytecode of Python 3.11")
    folder, progress = shutil.copytree(FOLDER / name, tmp_path / name), []
    table = sweep(
        model(),
        **released.SWEEP,
        **options,
        out=folder,
        on_progress=lambda done, total: progress.append(done),
    )
    assert progress == [2, 3, 4]
    expected = unpickled(name, "resumed")
    assert [column for column in table.column_names if column != "run_file"] == list(expected)
    assert plain(table.select(list(expected)).to_pydict()) == plain(expected)


def test_a_sweep_that_the_release_got_wrong_is_computed_again(tmp_path):
    model, options = released.SWEEPS["sweep-wrong"]
    folder = shutil.copytree(FOLDER / "sweep-wrong", tmp_path / "sweep")
    table = sweep(model(), **released.SWEEP, **options, out=folder)
    assert table.equals(sweep(model(), **released.SWEEP, **options))
    assert min(table["N_birth_mean"].to_pylist()) > 1


def plain(value):
    """An object as data to compare. Statistics use numpy's exp and log, so are rounded."""
    if isinstance(value, Population):
        return plain(value.genealogy)
    if isinstance(value, Genealogy):
        return plain([value.table.to_pydict(), value.provenance])
    if isinstance(value, Protocell):
        return plain([value.model, value.seed, value.id, value.generation, value.trajectory])
    if isinstance(value, Exception):
        return str(value)
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name: plain(getattr(value, name)) for name in names if name != "versions"}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return f"{value:.10g}" if isinstance(value, float) else value


@pytest.fixture(scope="module")
def objects():
    with pytest.MonkeyPatch.context() as patch:  # the release had only the direct sampler
        patch.setattr("protocell.compiler.methods._MANY_REACTIONS", 10**9)
        return released.objects()


def test_the_pickles_load_as_the_objects_that_the_same_calls_make(objects):
    assert sorted(objects) == PICKLES
    for name, value in objects.items():
        loaded = unpickled(name)
        assert type(loaded) is type(value)
        assert repr(loaded)
        if name == "Reproduction":  # its studies are private, and its figures are drawn from them
            assert list(loaded.figures) == [7]
            assert [row.value for row in loaded.comparisons] == pytest.approx(
                [row.value for row in value.comparisons]
            )
        elif name == "Comparison":  # 0.1.0 gave a fitted exponent too small an error
            assert plain(dataclasses.replace(loaded, error=value.error)) == plain(value)
        else:
            assert plain(loaded) == plain(value), name


def test_each_class_of_the_release_has_a_pickle():
    modules = ("protocell", "protocell.ode", "population", "population.paper")
    pinned = (FOLDER / "public.txt").read_text("utf-8")
    classes = {
        name
        for module in modules
        for name, value in vars(importlib.import_module(module)).items()
        if inspect.isclass(value) and f"{module}.{name}" in pinned
    }
    assert classes - set(PICKLES) == {"Regime"}  # which is only a base


@pytest.mark.parametrize("name", [name for name in PICKLES if name in LIVES])
def test_a_pickled_cell_lives_on(name):
    np.testing.assert_array_equal(released.later_life(unpickled(name)), LIVES[name])


def test_a_pickled_population_runs_on():
    genealogy = unpickled("Population").run(until=2.6).genealogy
    assert_same_run(genealogy, saved("two-replicators", "resumed"))
    invariants.assert_replays(unpickled("Genealogy"), [0, 7, 20])


def test_the_modules_that_defined_public_names_can_still_be_imported():
    homes = {
        "protocell.srm": "surface_reaction_model",
        "population.engine.culling": "Culling",
        "population.genealogy": "Genealogy",
        "population.provenance": "Provenance",
        "population.regimes": "Moran",
        "population.replaying": "Census",
        "population.selections": "BiasError",
        "population.stats.digest": "overview",
        "population.stats.selection": "fitness_landscape",
    }
    program = [f"from {home} import {name}" for home, name in homes.items()]
    program += [f"import {home}; {home}.{name}" for home, name in homes.items()]
    subprocess.run([sys.executable, "-c", "\n".join(program)], cwd=ROOT, check=True)
