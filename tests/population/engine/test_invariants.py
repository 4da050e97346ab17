"""The six invariants, on a model of each kind and in each regime."""

import numpy as np
import pytest
from scipy import stats

from population import Chemostat, Genealogy, Moran, Population, Transfer, Turbidostat
from protocell import Model, Protocell, Reaction
from tests import invariants, reference
from tests.lives import followed, lines
from tests.support import example, one_gmm, small_cell

EVERYTHING = Model(
    species={"A": 20, "B": 3, "D": 1},
    buffered={"F": 2},
    parameters={"k": 3e4},
    volume={"law": "exponential", "rate": 600},
    reactions=[
        Reaction("F -> A", rate="k / 2"),
        Reaction("2 A <-> B", rate=20, reverse_rate=900),
        Reaction("B ->", propensity="300 * B * (1 + sin(2000 * time))"),
    ],
    division={"rule": "adder", "target": 1, "noise": 0.2},
    partition={"share": 0.45, "noise": 0.05, "species": {"B": "even", "D": "copied"}},
    death={"hazard": 40, "max_age": 0.002},
    traits={"k": {"chance": 0.3, "step": "lognormal", "size": 0.1}},
    events=[{"at": 0.002, "set": {"F": 1}}, {"when": "A > 45", "set": {"A": 10}}],
)
# Every cell of a generation divides at one instant, and transfers fall on those instants too.
TIMED = small_cell().replace(division={"rule": "timer", "target": 2.0**-10})

CASES = {
    "free": (small_cell(), {}),
    "dilution": (small_cell(X=3, C=3), {}),
    "second order": (one_gmm(X=5, C=4, site="bulk", density=4), {"scheme": "second-order"}),
    "line": (example("two_gmm"), {"regime": "line"}),
    "moran": (small_cell(), {"regime": Moran(400)}),
    "turbidostat": (EVERYTHING, {"regime": Turbidostat(500, 0.7)}),
    "chemostat": (small_cell(), {"regime": Chemostat(450)}),
    "transfer": (TIMED, {"regime": Transfer(2.0**-9, bottleneck=200)}),
    "diluting transfer": (small_cell(), {"regime": Transfer(0.001, fraction=0.6)}),
    "ancestors": (EVERYTHING, {"regime": Moran(300), "ancestors_only": True}),
}
END = 0.005
each_case = pytest.mark.parametrize("case", CASES)


def start(case, **options):
    model, settings = CASES[case]
    return Population(model, 300, seed=1, **settings, **options)


@each_case
def test_1_threads_and_batches_do_not_matter(case):
    expected = start(case, threads=1).run(until=END).genealogy
    assert expected.provenance.totals.fates["divided"] > 600
    for options in ({"threads": 2}, {"threads": 5, "batch_size": 5000}, {"batch_size": 7}):
        invariants.assert_same(start(case, **options).run(until=END).genealogy, expected)
    model, settings = CASES[case]
    assert (
        not Population(model, 300, seed=2, **settings)
        .run(until=END)
        .genealogy.table.equals(expected.table)
    )


@each_case
def test_2_pausing_saving_and_loading_do_not_matter(case, tmp_path):
    expected = start(case).run(until=END).genealogy
    population = start(case)
    for stop in ({"until": 0}, {"generations": 1}, {"until": 0.0025}, {"generations": 4}):
        population.run(**{"until": END, **stop}).genealogy.save(tmp_path / "run.parquet")
        invariants.assert_same(Genealogy.load(tmp_path / "run.parquet"), population.genealogy)
        resumed = Population.resume(tmp_path / "run.parquet")
        invariants.assert_same(resumed.run(until=END).genealogy, expected)
    invariants.assert_same(population.run(until=END).genealogy, expected)


@each_case
def test_3_replay_ends_in_the_recorded_state(case):
    genealogy = start(case).run(until=END).genealogy
    invariants.assert_replays(genealogy, genealogy["id"][:: len(genealogy) // 100])


@pytest.mark.parametrize("case", ["free", "dilution", "second order", "turbidostat"])
def test_3_cells_grown_alone_have_the_same_lives(case):
    model, settings = CASES[case]
    scheme = settings.get("scheme", "adiabatic")
    genealogy = Population(model, seed=3, scheme=scheme).run(until=END).genealogy
    rows, waiting = genealogy.table.to_pylist(), [(0, Protocell(model, seed=3, scheme=scheme))]
    for row, cell in waiting:
        if cell.grow(until=END).ready_to_divide:
            waiting += zip(sorted(genealogy.tree.successors(row)), cell.divide(), strict=True)
        invariants.assert_is_row(cell, rows[row])
    assert len(waiting) == len(genealogy) > 3


@each_case
def test_4_and_5_conservation_and_order(case):
    genealogy = start(case).run(until=END).genealogy
    invariants.assert_conserved(genealogy)
    invariants.assert_ordered(genealogy)


MIXED = reference.Chemistry(
    [
        *reference.one_gmm().reactions,
        ({"X": 2}, {"Y": 1}, 0.7, False),
        ({"Y": 1}, {"X": 2}, 900.0, False),
        ({}, {"Y": 1}, 4000.0, True),
        ({"X": 1, "Y": 2}, {"C": 2}, 0.001, True),
    ],
    {"P": 600, "L": 500},
    200,
    2 / 3,
)


def as_model(chemistry, counts):
    def side(terms):
        return " + ".join(f"{count} {name}" for name, count in terms.items())

    return Model(
        species=counts,
        buffered=chemistry.buffered,
        container={"species": "C", "density": chemistry.rho, "shape": chemistry.beta},
        reactions=[
            Reaction(
                f"{side(left)} -> {side(right)}", rate=k, site="surface" if surface else "bulk"
            )
            for left, right, k, surface in chemistry.reactions
        ],
    )


@pytest.mark.parametrize("chemistry", [reference.one_gmm(), reference.one_gmm(False), MIXED])
def test_6_the_plain_simulator_fires_the_same_reactions(chemistry):
    names = ("X", "Y", "C")
    model = as_model(chemistry, {"X": 30, "Y": 0, "C": 50})
    genealogy = Population(model, 20, seed=1).run(max_cells=90).genealogy
    for row in genealogy.table.filter(genealogy.has_fate("divided")).to_pylist():
        uniform = reference.stream(np.array([row["key_0"], row["key_1"]]).view(np.uint64))
        birth = {name: row[f"{name}_birth"] for name in names}
        times, states = zip(
            *reference.live(chemistry, birth, 100, uniform, row["birth_time"]), strict=True
        )
        path = genealogy.replay(row["id"])
        np.testing.assert_allclose(path.time[1:], times, rtol=1e-12)
        assert all(path[name][1:].tolist() == [state[name] for state in states] for name in names)
        assert states[-1] == {name: row[f"{name}_end"] for name in names}


def test_6_the_plain_simulator_gives_the_same_lines():
    """With randomness of its own, so that division is compared too."""
    rng, ends = np.random.default_rng(1), []
    for _ in range(1500):
        counts, time = {"X": 14, "C": 10}, 0.0
        for _ in range(3):
            *_, (time, last) = reference.live(reference.one_gmm(), counts, 20, rng.random, time)
            counts = reference.daughter(last, rng)
        ends.append((time, counts["X"]))
    genealogy = lines(one_gmm(X=14, C=10), 20_000, 3, seed=1, step=0.001)
    rows = followed(genealogy, 3)
    for column, plain in zip(("birth_time", "X_birth"), zip(*ends, strict=True), strict=True):
        assert stats.ks_2samp(genealogy[column][rows], plain).pvalue > 6e-5
