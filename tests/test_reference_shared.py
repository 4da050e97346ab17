"""The plain simulator of a shared vessel, against values that are derived here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from tests import reference
from tests.chemostat import monod_means
from tests.reference_shared import (
    Chemostat,
    Encounter,
    Event,
    Line,
    Model,
    Moran,
    Pooling,
    Reaction,
    Transfer,
    Turbidostat,
    Vessel,
)
from tests.support import assert_chance, assert_close, assert_mean, assert_variance

slow = pytest.mark.validation


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def eater(food, law, **tables):
    """Each cell uses one S, and then divides."""
    return Model(
        species={"X": 0},
        reactions=[Reaction("S -> X", propensity=law)],
        division=lambda c: c.X >= 1,
        birth={"X": 0},
        medium={"S": food},
        **tables,
    )


def sampled(vessel, read, start, step, batches=30, each=20):
    """Means of `read` over consecutive stretches of one run, each far longer than its memory."""
    readings = [read(vessel.run(start + step * i)) for i in range(batches * each)]
    return np.reshape(readings, (batches, each, -1)).mean(axis=1).T


def assert_same_mean(a, b):
    assert_close(np.mean(a), np.mean(b), math.hypot(stats.sem(a), stats.sem(b)))


class TestMediumLandmarks:
    def test_batch_culture(self, rng):
        waits = np.array([1 / (0.02 * n * (51 - n)) for n in range(1, 51)])
        assert [waits.sum(), waits @ waits] == pytest.approx([8.82197, 3.46323], abs=1e-5)
        runs = [Vessel(eater(50, lambda c: 0.02 * c.S), 1, rng).run() for _ in range(400)]
        assert {(run.size, run.medium["S"]) for run in runs} == {(51, 0)}
        assert_mean([run.time for run in runs], waits.sum())
        assert_variance([run.time for run in runs], waits @ waits)

    @slow
    def test_chemostat(self, rng):
        exact = monod_means(half=200, feed=1000, washout=0.5)
        assert exact == pytest.approx((201.7, 798.3), abs=0.05)
        vessel = Vessel(eater(1000, lambda c: c.S / (200 + c.S)), 50, rng, Chemostat(0.5))
        food, cells = sampled(vessel, lambda v: (v.medium["S"], v.size), start=30, step=0.4)
        assert_mean(food, exact[0])
        assert_mean(cells, exact[1])

    def test_washout_above_the_fastest_growth(self, rng):
        model = eater(100, lambda c: c.S / (20 + c.S))  # at most 100 / 120
        assert Vessel(model, 50, rng, Chemostat(0.65)).run(60).size > 0
        assert Vessel(model, 50, rng, Chemostat(1)).run(60).size == 0

    def test_the_strain_with_the_lower_resting_food_wins(self, rng):
        # They rest at K * 0.5 / (mu - 0.5), which is 10 and 40. The loser is quicker in fresh feed.
        model = eater(200, lambda c: c.mu * c.S / (c.K + c.S))
        founders = [{"mu": 1, "K": 10}, {"mu": 2, "K": 120}] * 30
        assert set(Vessel(model, founders, rng, Chemostat(0.5)).run(60).column("K")) == {10}

    def test_serial_transfer_grows_a_hundredfold_in_each_cycle(self, rng):
        # A cycle ends with N = N / 100 + 0.99 * feed cells, so N is the feed and N / 100 start it.
        vessel = Vessel(eater(1000, lambda c: 1), 10, rng, Transfer(20, fraction=0.01))
        sizes = [(vessel.run(20 * i).size, vessel.run(20 * i + 19).size) for i in range(1, 21)]
        starts, ends = zip(*sizes, strict=True)
        assert_mean(starts, 10)
        assert_mean(ends, 1000)

    @slow
    def test_serial_transfer_of_two_strains(self, rng):
        time = brentq(lambda t: 0.5 * math.exp(1.2 * t) + 0.5 * math.exp(t) - 100, 0, 10)
        model, founders = eater(99 * 60, lambda c: c.r), [{"r": 1.2}, {"r": 1}] * 30
        shares = [
            np.mean(np.array(Vessel(model, founders, rng).run().column("r")) > 1) for _ in range(25)
        ]
        assert_mean(shares, 0.5 * math.exp(1.2 * time) / 100)

    @slow
    def test_lipid_competition(self, rng):
        model = Model(
            species={"L": 1000},
            reactions=[Reaction("L + F -> L + L", 0.001), Reaction("L -> F", lambda c: c.k)],
            medium={"F": 1000},
        )
        logs = []
        for _ in range(50):
            vessel = Vessel(model, [{"k": 0.2}, {"k": 0.7}], rng).run(1)
            assert vessel.total("L") + vessel.medium["F"] == 3000
            lipid = dict(zip(vessel.column("k"), vessel.column("L"), strict=True))
            logs.append(math.log(lipid[0.2] / lipid[0.7]))
        assert_mean(logs, 0.7 - 0.2)

    @staticmethod
    def one_gmm(volume):
        equations = "X + P -> X + X", "X + L -> X + C"
        return Model(
            species={"X": 12, "C": 10},
            reactions=[Reaction(equation, 1, site="surface") for equation in equations],
            container=("C", 200),
            division=lambda c: c.C >= 20,
            medium={"P": round(600 * volume), "L": round(500 * volume)},
            medium_volume=volume,
        )

    @slow
    def test_a_large_vessel_is_the_buffered_model(self, rng):
        lifetimes, counts = [], []
        for _ in range(2000):
            vessel = Vessel(self.one_gmm(1e6), 1, rng)
            while not vessel.ends:
                vessel.run(vessel.time + 1e-4)
            lifetimes.append(vessel.ends[0].time)
            counts.append(vessel.ends[0].cell["X"])
        start = {"X": 12, "C": 10}
        ends = [[*reference.live(reference.one_gmm(), start, 20, rng.random)][-1] for _ in counts]
        assert_same_mean(lifetimes, [time for time, _ in ends])
        assert_same_mean(counts, [cell["X"] for _, cell in ends])

    def test_growth_stops_when_the_lipid_is_used_up(self, rng):
        vessel = Vessel(self.one_gmm(0.2), 1, rng).run()
        assert (vessel.total("C"), vessel.total("X"), vessel.medium) == (110, 132, {"P": 0, "L": 0})
        assert set(vessel.column("C")) <= set(range(10, 20))


class TestMeetingLandmarks:
    @slow
    def test_transient_compartments(self, rng):
        def kept(parasites):
            return (0.05 + (parasites == 0)) / 1.05

        m, y = np.mgrid[:40, :40].reshape(2, -1)[:, 1:]  # without the empty compartment
        weights = stats.poisson.pmf(m, 1.5) * stats.poisson.pmf(y, 1.5) * kept(y)
        exact = np.average(m / (m + 4 * y), weights=weights)
        assert exact == pytest.approx(0.854512, abs=1e-6)

        def grown(own, c):
            return round(1e6 * own / max(c.R + 4 * c.Y, 1))

        model = Model(
            species=dict.fromkeys("RY", lambda c: c.rng.poisson(1.5)),
            traits={"ribozymes": 0, "parasites": 0},
            birth={
                "R": lambda c: grown(c.R, c),
                "Y": lambda c: grown(4 * c.Y, c),
                "ribozymes": lambda c: c.R,
                "parasites": lambda c: c.Y,
            },
        )
        regime = Pooling(1, 2000, 3, ["R", "Y"], lambda c: kept(c.Y))
        runs = [Vessel(model, 2000, rng, regime).run(1) for _ in range(30)]
        assert_mean([run.total("ribozymes") / 2000 for run in runs], 3 * exact)
        assert_mean([run.total("parasites") / 2000 for run in runs], 3 * (1 - exact))

    @slow
    def test_fuse_and_split(self, rng):
        # Mixing is in balance when each molecule is in a uniform cell, independently.
        model = Model({"X": 10}, encounters=[Encounter(1, outcome="mix")])
        vessel = Vessel(model, 50, rng)
        (variances,) = sampled(vessel, lambda v: np.var(v.column("X")), start=20, step=1)
        assert vessel.total("X") == 500
        assert_mean(variances, stats.binom.var(500, 1 / 50))

    @slow
    def test_conjugation(self, rng):
        size, infection, cure = 200, 2, 0.5
        # The number of carriers is a chain of births and deaths, which is in detailed balance.
        n = np.arange(1, size + 1)
        ratios = infection * n[:-1] * (size - n[:-1]) / (size - 1) / (cure * n[1:])
        exact = np.average(n, weights=np.cumprod([1, *ratios])) / size
        assert exact == pytest.approx(1 - cure / infection, abs=1 / size)
        give = Encounter(infection, lambda c, other: c.X > 0 and other.X == 0, set_other={"X": 1})
        vessel = Vessel(Model({"X": 1}, [Reaction("X ->", cure)], encounters=[give]), size, rng)
        (shares,) = sampled(vessel, lambda v: v.total("X") / size, start=10, step=0.5)
        assert_mean(shares, exact)


class TestRules:
    def test_mass_action_in_a_cell_and_in_the_vessel(self, rng):
        reactions = [
            Reaction("X + S + S ->", 3),
            Reaction("S + S ->", 3, site="medium"),
            Reaction("-> S", 3, site="medium"),
            Reaction("S ->", propensity=lambda v: v.S * v.cells, site="medium"),
        ]
        model = Model({"X": 7}, reactions, volume=2, medium={"S": 5}, medium_volume=10)
        rates = [rate for rate, *_ in Vessel(model, 4, rng).channels()]
        assert rates == pytest.approx([4 * 3 * 7 * 10 / 10**2 / 2**2, 3 * 10 / 10, 30, 2])

    def test_doses_decay_in_the_vessel(self, rng):
        model = Model(
            {},
            [Reaction("D ->", 1, site="medium")],
            medium={"D": 0},
            medium_volume=5,
            events=[Event(1, {"D": lambda v: v.D + 10}, every=2)],
        )
        left = [Vessel(model, 0, rng).run(5).medium["D"] for _ in range(300)]
        assert_mean(left, 10 * (math.exp(-4) + math.exp(-2) + 1))

    def test_the_dead_release_and_the_washed_out_do_not(self, rng):
        model = Model({"C": 3}, hazard=1, medium={"L": 0}, release={"C": "L"})
        vessel = Vessel(model, 2000, rng, Transfer(1, fraction=0, dilution=1)).run(2)
        died = [end.fate == "died" for end in vessel.ends]
        assert (len(died), vessel.medium["L"]) == (2000, 3 * sum(died))
        assert_chance(died, 1 - math.exp(-1))

    def test_rules_read_the_medium_and_the_number_of_cells(self, rng):
        model = Model(
            {},
            division=lambda c: c.cells < 7,
            death={"drug": lambda c: c.D >= 2 and c.cells > 7 - c.D},
            medium={"D": 15},
            medium_volume=10,
        )
        assert Vessel(model, 1, rng).run().size == 7
        dosed = replace(model, division=False, events=[Event(1, {"D": lambda v: 2 * v.D})])
        assert [end[:3] for end in Vessel(dosed, 7, rng).run().ends] == [(1, "died", "drug")] * 3

    def test_partition_and_mutation(self, rng):
        model = Model(
            {"C": 21, "X": 20, "G": 3},
            traits={"k": 1},
            mutation={"k": (0.3, 0.1, 0, 2)},
            container=("C", 1),
            partition={"G": "copied"},
            division=lambda c: c.C > 20,
        )
        runs = [Vessel(model, 1, rng).run() for _ in range(1000)]
        assert {(*sorted(r.column("C")), r.total("X"), r.total("G")) for r in runs} == {
            (10, 11, 20, 6)
        }
        assert_variance([run.column("X")[0] for run in runs], 5)
        assert_variance([k for run in runs for k in run.column("k")], 0.3 * 0.1**2)

    def test_a_turbidostat_dilutes_the_cells_and_the_medium(self, rng):
        model = Model(
            {"X": 0},
            division=lambda c: c.S > 900,
            medium={"S": 1000, "F": 0},
            feed={"S": 0, "F": 40},
        )
        runs = [Vessel(model, 1, rng, Turbidostat(8, 0.25)).run() for _ in range(300)]
        assert {run.size for run in runs} == {2}
        for name, mean, variance in ("S", 250, 187.5), ("F", 30, 30):
            assert_mean([run.medium[name] for run in runs], mean)
            assert_variance([run.medium[name] for run in runs], variance)

    def test_a_line_keeps_either_daughter_and_a_moran_population_its_size(self, rng):
        model = Model({"X": 0}, [Reaction("-> X", 1)], division=lambda c: c.X >= 3)
        for regime, size in (Line(), 3), (Moran(5), 5):
            vessel = Vessel(model, 3, rng, regime).run(50)
            fates = [end.fate for end in vessel.ends]
            assert (vessel.size, fates.count("divided") - fates.count("removed")) == (
                size,
                size - 3,
            )
        ends = Vessel(model, 20, rng, Line()).run(50).ends
        assert_mean([end.cell["X"] for end in ends if end.fate == "removed"], 1.5)

    def test_a_transfer_selects_by_content_or_keeps_a_number(self, rng):
        model, founders = Model({"X": 0}), [{"X": 0}, {"X": 1}] * 1000
        vessel = Vessel(model, founders, rng, Transfer(1, lambda c: 0.3 * c.X, dilution=1)).run(1)
        assert set(vessel.column("X")) == {1}
        assert_close(vessel.size, 300, math.sqrt(210))
        assert Vessel(model, founders, rng, Transfer(1, bottleneck=9, dilution=1)).run(1).size == 9

    def test_pooling_renews_the_medium_and_the_other_species(self, rng):
        model = Model({"A": 0, "B": 4}, medium={"S": 0}, feed={"S": 400})
        vessel = Vessel(model, [{"A": 1, "B": 0}], rng, Pooling(1, 1000, 3, ["A"])).run(1)
        assert vessel.column("B") == [4] * 1000
        assert_variance(vessel.column("A"), 3)
        assert_close(vessel.medium["S"], 400, 20)

    def test_an_encounter_sets_both_cells_from_the_states_before(self, rng):
        gift = Encounter(
            1,
            lambda c, other: c.X > 0 and c.donor,
            set={"X": 0},
            set_other={"X": lambda c, other: other.X + c.X},
        )
        founders = [{"X": 5, "donor": True}, {"X": 2, "donor": False}]
        vessel = Vessel(Model({"X": 0}, encounters=[gift]), founders, rng).run(50)
        assert (sorted(vessel.column("X")), len(vessel.meetings)) == ([0, 7], 1)

    def test_cells_fuse_until_one_is_left(self, rng):
        fusion = Encounter(lambda c: 2 * c.eats, outcome="fuse")
        model, founders = Model({"X": 3}, encounters=[fusion]), [{"eats": 1}] + [{"eats": 0}] * 4
        runs = [Vessel(model, founders, rng).run() for _ in range(500)]
        assert {(*run.column("X"), *run.column("eats")) for run in runs} == {(15, 1)}
        assert_mean([run.time for run in runs], 4 / 2)
