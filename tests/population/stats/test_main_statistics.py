"""Every statistic on every kind of run."""

import json

import pytest

from population import stats
from population.genealogy.selections import BiasError
from tests.lineages import COMPLETE, EVERY_KIND, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NEED_CLONES = {
    "population_size": stats.population_size,
    "clone_sizes": stats.clone_sizes,
    "population_mean": lambda g: stats.population_mean(g, "birth_volume"),
    "lifetimes": stats.lifetimes,
    "relatives": stats.relatives,
    "cousins": lambda g: stats.relatives(g, "birth_volume", "cousin"),
    "losses": lambda g: stats.losses(g, next(iter(g.model.species))),
    "offspring_numbers": lambda g: stats.offspring_numbers(g, g.time / 2),
}
NEED_THE_LIVING = {"weights": stats.lineage_weights, "landscape": stats.fitness_landscape}
NEED_NOTHING = {
    "lineages": stats.lineages_through_time,
    "coalescence": stats.coalescence_times,
    "balance": stats.balance,
    "extinction": stats.extinction,
}


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_each_statistic_names_its_sample_or_refuses(kind):
    allowed = dict(NEED_NOTHING)
    if kind in (*COMPLETE, "subtree"):
        allowed |= NEED_CLONES
    if kind in (*COMPLETE, "ancestors", "no rows"):
        allowed |= NEED_THE_LIVING
    for name, measure in (NEED_CLONES | NEED_THE_LIVING | NEED_NOTHING).items():
        if name in allowed:
            result = measure(run(kind))
            assert f"sample: {result.sample}" in repr(result)
        elif kind != "no rows":
            with pytest.raises(BiasError, match="would be biased"):
                measure(run(kind))


@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.parametrize("share", [None, 0, 0.5, 1])
def test_the_overview_is_a_flat_row_with_the_same_keys(kind, share):
    genealogy = run(kind)
    row = stats.overview(genealogy, since=share and share * genealogy.time)
    assert json.loads(json.dumps(row, allow_nan=False)) == row
    assert {type(value) for value in row.values()} <= {int, float, type(None)}
    if kind != "awkward":
        assert list(row) == list(stats.overview(run("free")))


def test_pruning_blanks_what_it_would_bias_and_keeps_the_rest():
    whole, pruned = stats.overview(run("moran")), stats.overview(run("ancestors"))
    assert whole.pop("growth_rate") == stats.growth_rate(run("moran"))
    assert pruned.pop("growth_rate") == stats.growth_rate(run("moran"), "totals")
    assert all(value in (None, whole[key]) for key, value in pruned.items())
    assert (pruned["lifetime_mean"], pruned["X_losses"]) == (None, None)
    assert None not in (whole["lifetime_mean"], pruned["sackin"], pruned["selection_strength"])
