"""What must hold of any run."""

import numpy as np
import pytest

from population import Population


def assert_same(genealogy, expected):
    assert genealogy.table.equals(expected.table)
    assert genealogy.time == expected.time
    assert genealogy.provenance.totals == expected.provenance.totals
    assert genealogy.medium.equals(expected.medium)
    assert genealogy.encounters.equals(expected.encounters)
    assert genealogy.changes.drop_columns("value").equals(expected.changes.drop_columns("value"))


def assert_is_row(cell, row):
    assert (cell.birth_time, cell.time) == (row["birth_time"], row["end_time"])
    assert (cell.fate, cell.cause, cell.generation) == (
        row["fate"],
        row["cause"],
        row["generation"],
    )
    assert cell.counts == {name: row[f"{name}_end"] for name in cell.model.species}
    at_end = {name: row.get(f"{name}_end", row[f"{name}_trait"]) for name in cell.model.traits}
    assert cell.traits == at_end
    assert (cell.reactions, cell.volume) == (row["reactions"], pytest.approx(row["end_volume"]))


def assert_replays(genealogy, ids):
    for row in genealogy.table.take(genealogy.rows(ids)).to_pylist():
        cell = genealogy.cell(row["id"])
        if row["fate"] == "alive" and cell.fate != "alive":
            # The run stopped at the very instant of this death, and records it on going on.
            resumed = Population.resume(genealogy).run(until=genealogy.time).genealogy
            assert cell.id not in resumed["id"][resumed.has_fate("alive")]
            row.update(fate=cell.fate, cause=cell.cause)
        assert_is_row(cell, row)
        path = genealogy.replay(row["id"])
        assert (path.time[0], path.time[-1]) == (row["birth_time"], row["end_time"])
        assert (np.diff(path.time) >= 0).all()
        for name, counts in path.counts.items():
            assert (counts[0], counts[-1]) == (row[f"{name}_birth"], row[f"{name}_end"])
            assert counts.min() >= 0


def _families(genealogy):
    daughters = np.flatnonzero(genealogy["parent"] >= 0)
    return daughters, genealogy.rows(genealogy["parent"][daughters])


def assert_conserved(genealogy):
    daughters, mothers = _families(genealogy)
    born = np.bincount(mothers, minlength=len(genealogy))
    if genealogy.provenance.holds == "all":
        assert np.array_equal(born, 2 * genealogy.has_fate("divided"))
    model = genealogy.model
    modes = dict.fromkeys(model.species, model.partition.default) | dict(model.partition.species)
    if model.container:
        modes[model.container.species] = "container"

    def assert_shared(births, ends, copies=1):
        shared = np.bincount(mothers, births[daughters], len(genealogy))
        assert np.array_equal(shared[born == 2], copies * ends[born == 2])

    for name, mode in modes.items():
        births, ends = genealogy[f"{name}_birth"], genealogy[f"{name}_end"]
        assert (births >= 0).all()
        assert (ends >= 0).all()
        if name not in model.birth.set:
            assert_shared(births, ends, 2 if mode == "copied" else 1)
    for number, reaction in enumerate(model.reactions, start=1):
        for step in range(1, int(reaction.delay.steps) + 1) if reaction.delay else ():
            on_their_way = f"reaction{number}_step{step}"
            assert_shared(genealogy[f"birth_{on_their_way}"], genealogy[f"end_{on_their_way}"])

    halved = [name for name, mode in modes.items() if mode == "halves"]
    if halved and model.birth.set.keys().isdisjoint(halved):
        dealt = sum(genealogy[f"{name}_birth"] for name in halved)[daughters]
        pooled = sum(genealogy[f"{name}_end"] for name in halved)[mothers]
        assert (abs(2 * dealt - pooled) <= 1).all()


def assert_ordered(genealogy):
    daughters, mothers = _families(genealogy)
    assert (np.diff(genealogy["id"]) > 0).all()
    assert (np.diff(genealogy["birth_time"]) >= 0).all()
    assert (genealogy["parent"] < genealogy["id"]).all()
    assert np.array_equal(genealogy["birth_time"][daughters], genealogy["end_time"][mothers])
    assert np.array_equal(genealogy["generation"][daughters], genealogy["generation"][mothers] + 1)
    assert np.array_equal(genealogy["founder"][daughters], genealogy["founder"][mothers])
    assert (genealogy["lifetime"] >= 0).all()
    assert (genealogy["end_time"] <= genealogy.time).all()
    assert (genealogy["end_time"][genealogy.has_fate("alive")] == genealogy.time).all()
