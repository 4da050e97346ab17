"""Large networks under the direct sampler, which tabulates their mass-action reactions."""

import numpy as np
import pytest

from population import Population
from protocell import Model, Reaction, timecourse
from protocell.compiler import network_tables as tables
from protocell.expressions.expression import evaluate
from protocell.kernel import step_source
from protocell.model.mass_action import as_mass_action
from protocell.model.scope import TIME
from tests.support import assert_close, assert_mean, one_gmm

DIRECT = {"sampler": "direct"}


def crowded(**parts):
    """A growing cell with 204 reactions of orders 0 to 3, and one custom law."""
    base, names = (
        one_gmm(X=30, C=20, density=20, eta=0.002, alpha=0.002),
        [f"S{i}" for i in range(34)],
    )
    reactions = [Reaction("S0 -> S5", propensity="0.3 * S0^2 / volume")]
    for a, b, c in zip(names, np.roll(names, 1), np.roll(names, 7), strict=True):
        reactions += [
            Reaction(f"-> {a}", rate=1),
            Reaction(f"{a} ->", rate=0.4),
            Reaction(f"{a} + {b} -> {c}", rate=0.1, site="surface"),
            Reaction(f"2 {a} <-> {b}", rate=0.2, reverse_rate=0.1),
            Reaction(f"2 {a} + {c} -> {a}", rate=0.05),
        ]
    species = {**base.species, **{name: index % 5 for index, name in enumerate(names)}}
    return base.replace(species=species, reactions=[*base.reactions, *reactions], **parts)


@pytest.mark.parametrize("scheme", ["adiabatic", "second-order"])
def test_batches_threads_and_replay_agree(scheme):
    model = crowded(events=[{"at": 0.5, "set": {"S1": 40, "S2": 0}}])
    assert "refresh(lanes" in step_source(model, scheme, "direct")
    one, other = (
        Population(model, 150, seed=1, scheme=scheme, **options).run(max_cells=500).genealogy
        for options in ({"threads": 1, "batch_size": 3} | DIRECT, {"threads": 2} | DIRECT)
    )
    assert one.table.equals(other.table)
    assert min(one[f"{name}_end"].min() for name in model.species) == 0
    for cell in (0, 200, len(one) - 100):
        assert {name: one[f"{name}_end"][cell] for name in model.species} == {
            name: counts[-1] for name, counts in one.replay(cell).counts.items()
        }


@pytest.mark.validation
def test_tables_and_written_out_laws_agree(monkeypatch):
    def course(seed):
        model = crowded(events=[{"at": 0.5, "set": {"S1": 40}}])
        return timecourse(model, until=1, points=2, replicates=10_000, seed=seed, **DIRECT)

    tabled = course(1)
    monkeypatch.setattr(tables, "FEWEST_TABLED", 10**6)
    written = course(2)
    for name in tabled.mean:
        error = np.hypot(tabled.sd[name][-1], written.sd[name][-1]) / 100
        assert_close(tabled.mean[name][-1], written.mean[name][-1], error)


def test_a_chain_of_a_thousand_steps_is_a_poisson_process():
    names = [f"S{index}" for index in range(1001)]
    model = Model(
        species=dict.fromkeys(names, 0) | {"S0": 5000},
        reactions=[Reaction(f"S{i} -> S{i + 1}", rate=1) for i in range(1000)],
    )
    course = timecourse(model, until=50, points=2, seed=1, **DIRECT)
    places = np.repeat(np.arange(1001), [int(course.mean[name][-1]) for name in names])
    assert len(places) == 5000
    assert_mean(places, 50)


@pytest.mark.parametrize(
    ("equation", "law", "recognised"),
    [
        ("A + B ->", "k * A * B", True),
        ("2 A ->", "(A - 1) * k * (A / 2) / exp(k)", True),
        ("A ->", "B * A * 2", True),
        ("2 A ->", "k * A * A", False),  # not 0 at A = 1
        ("A + B ->", "k * A", False),  # not 0 at B = 0
        ("A ->", "A * (A - 2)", False),
        ("A ->", "A * (2 * A - 1)", False),
        ("A ->", "A * (A - k)", False),
        ("A ->", "-k * A", False),
        ("A ->", "k * A / B", False),
        ("A ->", "k * A * time", False),
    ],
)
def test_mass_action_is_recognised_in_a_written_law(equation, law, recognised):
    reactions = [Reaction(equation, propensity=law)]
    dynamics = Model(species={"A": 1, "B": 1}, parameters={"k": 1}, reactions=reactions).dynamics
    channel = as_mass_action(dynamics.channels[0], dynamics)
    assert (channel.mass_action is not None) == recognised
    a, b = np.meshgrid(np.arange(5.0), np.arange(3.0))
    lookup = dynamics.lookup({"A": a, "B": b, TIME: 2})
    values = (evaluate(each.propensity, lookup) for each in (channel, dynamics.channels[0]))
    np.testing.assert_allclose(*values)
