import math

import numpy as np
import pytest

from population import Free, Moran, stats
from protocell import InputError
from tests.lineages import grown, long_line, run, timer, yule
from tests.support import assert_close, assert_mean, example, small_cell


def assert_same_mean(ours, theirs):
    error = math.hypot(*(np.std(each, ddof=1) / math.sqrt(len(each)) for each in (ours, theirs)))
    assert_close(np.mean(ours), np.mean(theirs), error)


@pytest.mark.parametrize("regime", [Free(), Moran(1500)], ids=repr)
def test_forward_weighted_means_are_those_of_single_lines(regime):
    model, until = small_cell(X=12, C=10), 0.005
    lines = grown(model, 40_000, seed=100, regime="line", until=until)
    runs = [grown(model, 500, seed=seed, regime=regime, until=until) for seed in range(20)]
    weights = [stats.lineage_weights(genealogy) for genealogy in runs]
    for column in ("X_end", "generation"):
        values = [g[column][w.cells] for g, w in zip(runs, weights, strict=True)]
        along_lines = lines[column][lines.has_fate("alive")]
        assert_same_mean([w.forward @ v for w, v in zip(weights, values, strict=True)], along_lines)
        with pytest.raises(AssertionError):
            assert_same_mean([each.mean() for each in values], along_lines)


def test_forward_weights_sum_to_the_chance_that_a_line_survives():
    model, until = example("dilution"), 0.0002
    lines = grown(model, 20_000, seed=100, regime="line", until=until)
    survived = np.isin(np.arange(20_000), lines["founder"][lines.has_fate("alive")])
    assert 0.3 < survived.mean() < 0.9
    assert math.exp(stats.lineage_weights(lines).log_survival) == pytest.approx(survived.mean())
    runs = (grown(model, 200, seed=seed, until=until) for seed in range(20))
    assert_same_mean([math.exp(stats.lineage_weights(g).log_survival) for g in runs], survived)


def test_without_losses_forward_weights_sum_to_one_at_any_time():
    genealogy = run("free")
    for time in (0, genealogy.time / 2, None):
        weights = stats.lineage_weights(genealogy, time)
        assert weights.log_survival == pytest.approx(0, abs=1e-12)
        assert weights.retrospective == pytest.approx(1 / len(weights.cells))


@pytest.mark.parametrize(("regime", "founders"), [("free", 1000), ("line", 5000)])
def test_selection_in_a_yule_process(regime, founders):
    # Divisions along a line are Poisson, with the mean T forward and 2 T in retrospect.
    runs = (grown(yule(), founders, seed=s, regime=regime, until=1.5) for s in range(20))
    found = [stats.fitness_landscape(genealogy) for genealogy in runs]
    assert_mean([each.selection_strength for each in found], math.log(2))
    assert_mean([each.growth_rate for each in found], 1)
    assert found[0].fitness == pytest.approx(found[0].value * math.log(2) / 1.5)


def test_the_fitness_of_a_heritable_rate_is_that_rate():
    founders = [{"b": 0.5}, {"b": 1.5}] * 300
    runs = (grown(yule(1, 0.2), founders, seed=seed, until=2) for seed in range(20))
    found = [stats.fitness_landscape(genealogy, "b_trait") for genealogy in runs]
    assert found[0].value.tolist() == [0.5, 1.5]
    assert_mean([each.fitness[0] for each in found], 0.5)
    assert_mean([each.fitness[1] for each in found], 1.5)


def test_the_landscape_follows_its_definition():
    genealogy = run("deaths")
    living = genealogy.has_fate("alive")
    counts, forward = genealogy["X_birth"][living], 0.5 ** genealogy["generation"][living] / 5
    found = stats.fitness_landscape(genealogy, "X_birth")
    rate = math.log(living.sum() / 5) / genealogy.time
    ratios = [np.mean(counts == x) / forward[counts == x].sum() for x in found.value]
    assert found.fitness == pytest.approx(rate + np.log(ratios) / genealogy.time)
    fitness = found.fitness[np.searchsorted(found.value, counts)]
    strength = fitness.mean() - np.average(fitness, weights=forward)
    assert found.selection_strength == pytest.approx(strength)
    assert 0 < strength < stats.fitness_landscape(genealogy).selection_strength


def test_weights_do_not_underflow_in_long_runs():
    genealogy = grown(timer(), regime=Moran(4), ancestors_only=True, until=1500)
    assert stats.lineage_weights(genealogy).forward == pytest.approx([0.25] * 4)
    for deep in (genealogy, long_line()):
        assert stats.fitness_landscape(deep).fitness == pytest.approx([math.log(2)])


def test_means_along_lines_leave_out_censored_values():
    genealogy = run("moran")
    lines = [np.append(genealogy.ancestors(c), c) for c in genealogy.alive_at(genealogy.time)]
    counts = stats.line_means(run("ancestors"), "X_birth")
    assert counts == pytest.approx([genealogy["X_birth"][line].mean() for line in lines])
    ages = [genealogy["lifetime"][line[:-1]].mean() for line in lines]
    assert stats.line_means(genealogy, "lifetime") == pytest.approx(ages)
    found = stats.fitness_landscape(genealogy, counts, bins=3)
    assert found.lines.tolist() == [n for n in np.histogram(counts, 3)[0] if n]


def test_a_trait_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="each of the 20 living"):
        stats.fitness_landscape(run("moran"), [1, 2])
