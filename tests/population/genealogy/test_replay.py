"""What a census and a replay give, when they warn, and which files they refuse."""

import pickle

import numpy as np
import pyarrow as pa
import pytest

from population import Genealogy, Population
from population.genealogy import replay as replaying
from protocell import InputError, Model, Protocell, ProtocellWarning, Reaction
from tests.lineages import EVERY_KIND, grown, run, yule
from tests.support import ROOT


@pytest.mark.parametrize(
    "select",
    [
        lambda g: run("ancestors"),
        lambda g: g.survivors(),
        lambda g: g.ancestry(g.sample(8, seed=1)),
        lambda g: g.reduced(g.sample(8, seed=1)),
    ],
)
def test_a_partial_census_has_the_true_values_and_a_warning(select):
    whole = run("moran")
    time = 0.95 * whole.time
    with pytest.warns(ProtocellWarning, match="biased part.*holds only") as caught:
        part = select(whole).counts_at(time)
    assert caught[0].filename == __file__
    census = whole.counts_at(time)
    assert 0 < len(part) < len(census)
    assert part["X"].tolist() == census["X"][np.isin(census.cells, part.cells)].tolist()


def test_a_complete_census_of_a_selection_does_not_warn():
    whole = run("moran")
    clone = whole.subtree(whole.survivors()["id"][0])
    assert len(run("ancestors").counts_at(whole.time)) == 20
    assert len(clone.counts_at(whole.time / 2)) == len(clone.alive_at(whole.time / 2))
    assert len(clone.survivors().counts_at(whole.time)) == clone.has_fate("alive").sum()


def altered(genealogy, column, change):
    table = genealogy.table
    values = pa.array(change(genealogy[column]))
    index = table.column_names.index(column)
    return Genealogy(table.set_column(index, table.field(column), values), genealogy.provenance)


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize("reactions", [True, False])
def test_a_census_of_a_file_with_altered_keys_is_refused(reactions, share, tmp_path):
    genealogy = run("moran") if reactions else grown(yule(death=0.3), 20, until=2)
    altered(genealogy, "key_0", lambda keys: keys ^ 1).save(tmp_path)
    with pytest.raises(InputError, match="does not give the states that it recorded"):
        Genealogy.load(tmp_path).counts_at(share * genealogy.time)


@pytest.mark.parametrize("fate", ["divided", "died", "alive"])
def test_a_life_without_reactions_must_end_as_recorded(fate):
    genealogy = grown(yule(death=0.3), 20, until=2)
    cell = int(genealogy["id"][genealogy.has_fate(fate)][0])
    for shift in [100] if fate == "alive" else [1e-9, -1e-9]:
        moved = altered(genealogy, "end_time", lambda times, shift=shift: times + shift)
        for ask in (moved.cell, moved.replay, moved.replay_line):
            with pytest.raises(InputError, match="does not give the states"):
                ask(cell)


def test_a_life_must_end_with_its_recorded_fate():
    genealogy = grown(yule(death=0.3), 20, until=2)
    died, divided = (np.flatnonzero(genealogy.has_fate(fate))[0] for fate in ("died", "divided"))
    table = genealogy.table
    for name in ("fate", "cause"):
        same = table[name].take(np.full(len(table), died))
        table = table.set_column(table.column_names.index(name), table.field(name), same)
    with pytest.raises(InputError, match="does not give the states"):
        Genealogy(table, genealogy.provenance).replay(divided)


def test_resuming_refuses_living_cells_that_would_have_ended():
    genealogy = grown(yule(death=0.3), 20, until=2)
    with pytest.raises(InputError, match="does not give the states"):
        Population.resume(altered(genealogy, "key_0", lambda keys: keys ^ 1))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_life_of_an_honest_run_passes_the_check(kind):
    genealogy = run(kind)
    assert len(list(replaying.lives(genealogy, np.arange(len(genealogy))))) == len(genealogy)


MODEL = Model(
    species={"X": 5},
    parameters={"k": 20, "dose": 0},
    traits={"k": {}},
    derived={"level": "X / volume", "mixed": "level + k * age + dose * time", "fixed": "2 * pi"},
    reactions=[Reaction("-> X", rate="k")],
    volume={"law": "exponential", "rate": 0.7},
    division={"rule": "timer", "target": 1},
    events=[{"at": 1.5, "set": {"dose": 3}}],
)


def test_a_value_that_an_event_sets_must_match():
    genealogy = altered(grown(MODEL, until=2.5), "dose_end", lambda doses: doses + 1)
    with pytest.raises(InputError, match="does not give the states"):
        genealogy.replay(1)


def test_a_census_gives_derived_values(monkeypatch):
    monkeypatch.setattr(replaying, "_CHUNK", 3)
    census = grown(MODEL, [{"k": 10}, {"k": 30}], until=2.5).counts_at(1.75)
    for copy in (census, pickle.loads(pickle.dumps(census))):
        level = copy["X"] / copy.volume
        assert copy["level"] == pytest.approx(level)
        assert copy["mixed"] == pytest.approx(level + np.repeat([10, 30], 2) * 0.75 + 3 * 1.75)
        assert copy["fixed"].tolist() == [2 * np.pi] * 4
        assert (list(copy.counts), list(copy.derived)) == (["X"], ["level", "mixed", "fixed"])


def test_a_trajectory_gives_derived_values(monkeypatch):
    monkeypatch.setattr(replaying, "_CHUNK", 3)
    genealogy = grown(MODEL, until=2.5)
    lone = Protocell(MODEL, seed=1).grow().trajectory
    for path, born in ((lone, 0), (genealogy.replay(1), 1), (genealogy.replay(3), 2)):
        expected = path["X"] / path.volume + 20 * (path.time - born)
        assert path["mixed"] == pytest.approx(expected + 3 * (path.time >= 1.5) * path.time)
    lives = [genealogy.replay(cell)["mixed"] for cell in (0, 1, 3)]
    assert genealogy.replay_line(3)["mixed"].tolist() == np.concatenate(lives).tolist()


def test_an_unknown_name_is_a_key_error_with_advice():
    genealogy = grown(MODEL, until=2.5)
    for values in (genealogy.counts_at(1), genealogy.replay(1)):
        with pytest.raises(KeyError, match=r"^There is no .* 'levl'\. Did you mean 'level'\?$"):
            values["levl"]


@pytest.mark.parametrize("name", ["Census", "Trajectory"])
def test_a_pickle_from_before_derived_values_still_works(name):
    values = pickle.loads((ROOT / f"tests/fixtures/f0993f1/pickles/{name}.pickle").read_bytes())
    assert (len(values["X1"]), dict(values.derived)) == (len(values), {})
    with pytest.raises(KeyError, match="no species or derived quantity"):
        values["level"]
