"""The invariants under rejection sampling and leaping, in each kind of model."""

import pytest

from population import Chemostat, Moran, Population
from protocell import Encounter, Model, Protocell, Reaction
from tests import invariants
from tests.interacting import in_vessel
from tests.support import one_gmm

pytestmark = pytest.mark.validation


def with_rules(size):
    """A volume that grows with time, custom laws, a delay, bursts, events, mutation and death."""
    return Model(
        species={"A": 2 * size, "B": size, "D": 1, "M": 2},
        parameters={"k": 1.0, "F": 2, "size": size},
        volume={"law": "exponential", "rate": 0.7},
        reactions=[
            Reaction("-> A", rate="k * F * size"),
            Reaction("2 A <-> B", rate="0.5 / size", reverse_rate=0.4),
            Reaction("B ->", propensity="size * hill(B, size, 2) * (1 + sin(3 * time)) / 4"),
            Reaction("D -> D + M", rate=4, delay={"mean": 0.2, "steps": 2}),
            Reaction("M ->", rate=2, set={"A": "A + geometric(size / 20)"}),
        ],
        division={"rule": "adder", "target": 1, "noise": 0.2},
        partition={"share": 0.45, "noise": 0.05, "species": {"B": "even", "D": "copied"}},
        death={"hazard": "0.05 * B / size", "max_age": 1.5},
        traits={"k": {"chance": 0.3, "step": "lognormal", "size": 0.1}},
        events=[{"at": 1.3, "set": {"F": 1.5}}, {"when": "A > 2.5 * size", "set": {"A": "size"}}],
    )


def cases(size):
    """Each kind's model, its options, and a time that spans a few generations."""
    paper, life = one_gmm(X=1.2 * size, C=size), 0.00222 * (size / 1000) ** (1 / 3)
    meetings = [Encounter(rate=1 / life, outcome="mix"), Encounter(rate=0.1 / life, outcome="fuse")]
    vessel = in_vessel(size, X=1.2 * size, C=size).replace(encounters=meetings)
    return {
        "container": (paper, {"regime": Moran(40)}, 3.5 * life),
        "rules": (with_rules(size), {}, 3.0),
        "medium and encounters": (vessel, {"regime": Chemostat(0.1 / life)}, 3.5 * life),
    }


METHODS = {"rejection": ({"sampler": "rejection"}, 200), "leap": ({"scheme": "leap"}, 20_000)}
each_method = pytest.mark.parametrize("method", METHODS)
each_case = pytest.mark.parametrize("case", ["container", "rules", "medium and encounters"])


@each_method
@each_case
def test_threads_batches_pauses_resuming_and_replay(method, case, tmp_path):
    how, size = METHODS[method]
    model, settings, end = cases(size)[case]

    def start(**options):
        return Population(model, 20, seed=1, **how, **settings, **{"threads": 1, **options})

    expected = start().run(until=end).genealogy
    assert expected.provenance.totals.fates["divided"] > 50
    for options in ({"threads": 2}, {"batch_size": 7}):
        invariants.assert_same(start(**options).run(until=end).genealogy, expected)

    population = start()
    for stop in ({"until": 0}, {"until": end / 97}, {"generations": 1}, {"until": 0.7 * end}):
        population.run(**{"until": end, **stop}).census()
        population.genealogy.save(tmp_path / "run.parquet")
        resumed = Population.resume(tmp_path / "run.parquet").run(until=end).genealogy
        invariants.assert_same(resumed, expected)
    invariants.assert_same(population.run(until=end).genealogy, expected)

    invariants.assert_replays(resumed, resumed["id"][::5])
    invariants.assert_conserved(expected)
    invariants.assert_ordered(expected)


@each_method
@each_case
def test_a_census_of_the_past_is_the_state_at_a_pause(method, case):
    how, size = METHODS[method]
    model, settings, end = cases(size)[case]
    population = Population(model, 20, seed=2, threads=1, **how, **settings)
    then = population.run(until=0.4 * end).census()
    replayed = population.run(until=end).genealogy.counts_at(0.4 * end)
    assert replayed.cells.tolist() == then.cells.tolist()
    assert [replayed[n].tolist() for n in model.species] == [
        then[n].tolist() for n in model.species
    ]


@each_method
@each_case
def test_changed_cells_resume_and_replay(method, case, tmp_path):
    how, size = METHODS[method]
    model, settings, end = cases(size)[case]
    population = Population(model, 20, seed=3, threads=1, **how, **settings).run(until=end / 7)
    name, ids = next(iter(model.species)), population.census().cells[:6]
    population.change(ids, {name: [0, 3, size // 2, size, size + 1, 2 * size]})
    population.genealogy.save(tmp_path / "run.parquet")
    genealogy = population.run(until=end / 2).genealogy
    resumed = Population.resume(tmp_path / "run.parquet").run(until=end / 2).genealogy
    invariants.assert_same(resumed, genealogy)
    invariants.assert_replays(genealogy, ids)


@each_method
@pytest.mark.parametrize("case", ["container", "rules"])
def test_cells_grown_alone_with_pauses_have_the_same_lives(method, case):
    how, size = METHODS[method]
    model, _, end = cases(size)[case]
    genealogy = Population(model, seed=3, threads=1, **how).run(until=end).genealogy
    rows, waiting = genealogy.table.to_pylist(), [(0, Protocell(model, seed=3, **how))]
    for row, cell in waiting:
        for pause in (0.01, 0.02, 0.15):
            cell.grow(until=min(cell.birth_time + pause * end, end))
        if cell.grow(until=end).ready_to_divide:
            waiting += zip(sorted(genealogy.tree.successors(row)), cell.divide(), strict=True)
        invariants.assert_is_row(cell, rows[row])
    assert len(waiting) == len(genealogy) > 3
