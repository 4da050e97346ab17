"""Users' own subclasses of Regime, in run files and in sweeps."""

import json
import math
import pickle
from dataclasses import dataclass

import numpy as np
import pyarrow.parquet as pq
import pytest

from population import Genealogy, Line, Moran, Population, Regime, Transfer, stats, sweep
from protocell import InputError
from tests import invariants
from tests.support import small_cell


class Named(Regime):
    name = "mine"


@dataclass(frozen=True)
class Halving(Regime):
    name = "halving"
    size: int
    odd_settings: object = (math.inf, np.arange(2), len)

    @property
    def culling(self):
        return super().culling._replace(full=self.size, kept=self.size // 2)


class Unchanged(Moran):
    pass


class Renamed(Moran):
    name = "renamed"


class Harsher(Moran):
    @property
    def culling(self):
        return super().culling._replace(kept=self.capacity - 3)


@dataclass(frozen=True)
class Labelled(Moran):
    label: str = "wild type"


class OwnInit(Moran):
    def __init__(self, capacity, kept=1):
        super().__init__(capacity)
        self.kept = kept

    @property
    def culling(self):
        return super().culling._replace(kept=self.kept)


def local(base):
    """A subclass that cannot be imported."""
    return type("Local", (base,), {"name": "local"})


REGIMES = {
    "named": Named(),
    "fields": Halving(8),
    "unchanged": Unchanged(8),
    "renamed": Renamed(8),
    "culling": Harsher(8),
    "more fields": Labelled(8),
    "own init": OwnInit(8, 3),
    "local line": local(Line)(),
    "local transfer": local(Transfer)(0.002, 4),
}


def grown(regime, until=0.005):
    return Population(small_cell(), 2, seed=1, regime=regime).run(until=until).genealogy


@pytest.mark.parametrize("regime", REGIMES.values(), ids=REGIMES)
def test_a_run_opens_replays_and_resumes(regime, cli, tmp_path):
    first = grown(regime)
    first.save(tmp_path)
    loaded = pickle.loads(pickle.dumps(Genealogy.load(tmp_path)))
    invariants.assert_same(loaded, first)
    assert loaded.provenance.to_dict() == first.provenance.to_dict()
    assert stats.overview(loaded) == stats.overview(first)
    invariants.assert_replays(loaded, [0, len(loaded) - 1])

    Population.resume(first).run(until=0.006, checkpoint=tmp_path)
    assert cli("resume", tmp_path, "--until", 0.008, "--no-plots").status == 0
    invariants.assert_same(Genealogy.load(tmp_path), grown(regime, 0.008))


def test_a_subclass_that_changes_nothing_is_saved_as_its_base(tmp_path):
    grown(Unchanged(8)).save(tmp_path)
    assert Genealogy.load(tmp_path).provenance == grown(Moran(8)).provenance


def test_other_culling_under_the_same_name_is_another_run(tmp_path):
    Population(small_cell(), seed=1, regime=Moran(8)).genealogy.save(tmp_path)
    with pytest.raises(InputError, match="another run"):
        Population(small_cell(), seed=1, regime=Harsher(8)).run(until=1e-3, checkpoint=tmp_path)


@pytest.mark.parametrize("name", ["named", "renamed", "more fields"])
def test_a_file_with_no_record_of_the_culling_opens_but_does_not_resume(name, tmp_path):
    """As protocell 0.1.0 wrote them."""
    first, path = grown(REGIMES[name]), tmp_path / "cells.parquet"
    first.save(path)
    table = pq.read_table(path)
    about = json.loads(table.schema.metadata[b"protocell"])
    about["setup"].pop("culling", None)
    pq.write_table(table.replace_schema_metadata({"protocell": json.dumps(about)}), path)

    loaded = Genealogy.load(path)
    invariants.assert_same(loaded, first)
    invariants.assert_replays(loaded, [0, len(loaded) - 1])
    assert loaded.provenance.setup.to_dict() == about["setup"]
    with pytest.raises(InputError, match=f"regime '{REGIMES[name].name}'.*cannot be resumed"):
        Population.resume(loaded)


@pytest.mark.parametrize(
    ("regime", "grid", "expected"),
    [
        (Halving(8), {"size": [6]}, Halving(6)),
        (Harsher(8), {"capacity": [6]}, Harsher(6)),
        (OwnInit(8, 3), {}, OwnInit(8, 3)),
    ],
)
def test_a_sweep_runs_the_subclass_and_not_an_earlier_namesake(regime, grid, expected, tmp_path):
    options = {"seed": 1, "until": 0.008, "out": tmp_path, "keep_runs": True}
    if isinstance(regime, Moran):
        sweep(small_cell(), grid, regime=Moran(8), **options)
    (row,) = sweep(small_cell(), grid, regime=regime, **options).to_pylist()
    alone = Population(small_cell(), seed=row["seed"], regime=expected).run(until=0.008)
    invariants.assert_same(Genealogy.load(tmp_path / row["run_file"]), alone.genealogy)
    assert row["removed"] == alone.genealogy.provenance.totals.fates["removed"] > 0


def test_a_grid_does_not_drop_what_a_subclass_keeps_outside_its_fields():
    with pytest.raises(InputError, match="cannot vary capacity, since OwnInit"):
        sweep(small_cell(), {"capacity": [6]}, regime=OwnInit(8, 3), until=0.001)


def test_a_regime_named_like_a_cause_of_death_keeps_its_totals_when_resumed():
    regime = type("Hazard", (Moran,), {"name": "hazard"})(20)
    model = small_cell().replace(death={"hazard": 100})
    half = Population(model, 10, seed=1, regime=regime).run(until=0.005)
    assert half.genealogy.provenance.totals.fates["died"] > 0
    resumed = Population.resume(half.genealogy).run(until=0.01)
    invariants.assert_same(resumed.genealogy, half.run(until=0.01).genealogy)
