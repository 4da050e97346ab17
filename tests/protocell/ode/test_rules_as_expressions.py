"""The ODE follows each rule that is written as an expression, or refuses it by name."""

import math

import numpy as np
import pytest
from scipy.stats import gamma

from population import Population
from population.genealogy.replay import birth_state
from protocell import InputError, Model, Reaction, SimulationError, timecourse
from protocell.ode import find_synchrony, solve_ode
from tests.protocell.ode.support import LN2, close, decay, source
from tests.support import assert_close

TIMER = {"rule": "timer", "target": 1}


def firing(values, rate=2, **tables):
    reactions = [Reaction("G -> G", rate=rate, set=values)]
    return Model(species={"G": 1, "P": 10}, reactions=reactions, **tables)


class TestConditions:
    def test_division_on_a_sum_dealt_into_halves(self):
        model = Model(
            species={"A": 4, "B": 6},
            reactions=[Reaction("A -> 2 A", rate=1), Reaction("B -> 2 B", rate=1)],
            division={"when": "molecules >= 20"},
            partition={"default": "halves", "share": 0.3},
        )
        solution = solve_ode(model, generations=2)
        close(solution.lifetimes, [LN2, LN2])
        close(solution.births["A"], [4, 4, 4])
        close(find_synchrony(model).period, LN2)

    @pytest.mark.parametrize(
        ("when", "time"),
        [
            ("sin(time / 100) > 0.99999999", 100 * math.asin(0.99999999)),
            ("(age - 700)^2 < 1e-4", 699.99),
            ("abs(A - 7000) < 1e-5", 3499.999995),
            ("mod(time, 50) >= 49.5 and A > 150", 99.5),
            ("abs(volume - 500) < 0.001", math.log(499.999) * 100),
            ("volume >= 3 * birth_volume", math.log(3) * 100),
        ],
    )
    def test_a_brief_turn_is_found(self, when, time):
        model = source(2, volume={"law": "exponential", "rate": 0.01}, death={"when": {"x": when}})
        solution = solve_ode(model, until=1e4)
        assert (solution.stop_reason, solution.cause) == ("died", "x")
        close(solution.time[-1], time)

    def test_a_cell_at_rest_waits_for_its_condition(self):
        model = decay(division={"when": "(age - 1e4)^2 < 1"})
        close(solve_ode(model, generations=2).lifetimes, [9999, 9999])

    @pytest.mark.validation
    @pytest.mark.parametrize(
        ("when", "count"),
        [("sin(time) > 0.9999", 8), ("mod(time, 2) >= 1", 25), ("time * (60 - time) > 899.9", 1)],
    )
    def test_an_event_fires_once_at_each_turn(self, when, count):
        model = Model(species={"N": 0}, events=[{"when": when, "set": {"N": "N + 1"}}])
        assert solve_ode(model, until=50)["N"][-1] == count

    def test_counts_that_stay_equal_never_differ(self):
        reactions = [Reaction("-> A + B", rate=1)]
        model = Model(species={"A": 9, "B": 9}, reactions=reactions, death={"when": "A > B + 1e-6"})
        assert solve_ode(model, until=1).stop_reason == "until"

    @pytest.mark.parametrize("when", ["A == 3", "A <= 0", "not A", "molecules / 2 <= 0"])
    def test_a_value_that_a_real_count_may_miss_is_refused(self, when):
        with pytest.raises(InputError, match=r"cannot follow death\.when\.gone"):
            solve_ode(decay(death={"when": {"gone": when}}), until=50)

    def test_division_without_end(self, monkeypatch):
        monkeypatch.setattr("protocell.ode.solve.GENERATION_CAP", 20)
        model = source(division={"when": "A >= 1"}, partition={"default": "copied"})
        with pytest.raises(SimulationError, match="holds again in every daughter"):
            solve_ode(model, until=2)
        assert "divides as soon as she is born" in find_synchrony(model).reason

    def test_a_repeating_event_goes_on_through_divisions(self):
        events = [{"at": 0.1, "every": 0.1, "set": {"N": "N + poisson(2)"}}]
        model = Model(
            species={"N": 0}, events=events, division=TIMER, partition={"default": "copied"}
        )
        solution = solve_ode(model, times=[0.05, 0.3, 2.55])
        close(solution["N"], [0, 6, 50])
        assert solution.left_out == ("events.1.set.N",)


class TestVolume:
    def test_a_formula_with_a_surface_and_an_adder(self):
        model = Model(
            species={"A": 100},
            reactions=[Reaction("-> A", rate=1, site="surface")],
            volume={"formula": "A / 100", "surface": "50 / volume"},
            division={"rule": "adder", "target": 2},
        )
        solution = solve_ode(model, generations=2)
        close(solution.lifetimes, [4, 4])
        close(solution.births["A"], [100, 150, 175])
        close(find_synchrony(model).volume, 2)

    def test_a_formula_is_0_once_its_counts_round_to_0(self):
        solution = solve_ode(decay(volume={"formula": "molecules / 10"}), until=100)
        assert solution.cause == "lost:volume"
        close(solution.time[-1], math.log(200))

    def test_a_negative_volume_is_an_error(self):
        model = source(volume={"formula": "10 - A"}, events=[{"at": 1, "set": {"A": 20}}])
        with pytest.raises(SimulationError, match="the volume is -10"):
            solve_ode(model, until=2)

    @pytest.mark.validation
    @pytest.mark.parametrize("unit", [1, 1e-15])
    def test_a_rate_that_reads_a_count(self, unit):
        volume = {"law": "exponential", "rate": "A", "initial": unit}
        model = source(volume=volume, division={"rule": "sizer", "target": 2 * unit})
        close(solve_ode(model, times=[0.5, 1]).volume / unit, np.exp([0.125, 0.5]))
        close(find_synchrony(model).period, math.sqrt(LN2 / 1.5))

    def test_a_rate_that_an_event_sets(self):
        model = Model(
            species={},
            parameters={"g": 1},
            volume={"law": "linear", "rate": "g"},
            events=[{"at": 2, "set": {"g": -0.5}}],
        )
        close(solve_ode(model, times=[1, 2, 4]).volume, [2, 3, 2])
        solution = solve_ode(model, until=20)
        assert solution.cause == "lost:volume"
        close(solution.time[-1], 8)


class TestAssignments:
    def test_birth_reads_generation_and_daughter(self):
        model = Model(
            species={"Pole": 0, "N": "poisson(2.5)"},
            division={"when": "age >= 1 + generation"},
            partition={"default": "copied"},
            birth={"set": {"Pole": "piecewise(Pole + 1, daughter == 0, 0)"}},
        )
        first, second = (solve_ode(model, generations=2, daughter=d) for d in ("first", "second"))
        close(first.lifetimes, [1, 2])
        close(first.births["Pole"], [1, 2, 3])
        close(second.births["Pole"], [1, 0, 0])
        close(first.births["N"], 2.5)

    @pytest.mark.parametrize(
        ("value", "mean"),
        [
            ("3 * binomial(10, 0.25) + 1", 8.5),
            ("poisson(gamma(2, 3))", 6),
            ("poisson(2) * poisson(3)", 6),
            ("piecewise(geometric(4), time < 1, 0)", 4),
        ],
    )
    def test_a_linear_draw_is_its_mean(self, value, mean):
        close(solve_ode(source(birth={"set": {"A": value}}), times=[0])["A"], mean)

    @pytest.mark.parametrize(
        "value", ["poisson(3)^2", "floor(uniform(0, 3))", "uniform(0, 1) < 0.3", "6 / poisson(9)"]
    )
    def test_any_other_draw_is_refused(self, value):
        for label, model in {
            r"\[birth\] sets A": source(birth={"set": {"A": value}}),
            r"\[species\] sets A": source(species={"A": value}),
            "event #1 sets A": source(events=[{"at": 1, "set": {"A": value}}]),
            r"reaction #1 \(G -> G\) sets P": firing({"P": f"P + ({value})"}),
        }.items():
            with pytest.raises(InputError, match=f"{label}: the value is not linear"):
                solve_ode(model, until=2)

    def test_an_increment_is_a_flux(self):
        values = {"P": "geometric(10) + P", "debt": "debt - time"}
        model = firing(values, parameters={"debt": 0}, derived={"owed": "debt"})
        solution = solve_ode(model, times=[3])
        close([solution["P"], solution["owed"]], [[70], [-9]])

    @pytest.mark.parametrize("value", ["0", "2 * P", "max(P - 1, 0)", "P + molecules", "G"])
    def test_any_other_set_of_a_reaction_is_refused(self, value):
        with pytest.raises(InputError, match=r"reaction #1 .* sets P: only an increment"):
            solve_ode(firing({"P": value}), until=1)

    def test_an_increment_cannot_overdraw(self):
        with pytest.raises(SimulationError, match="adds -1 to P"):
            solve_ode(firing({"P": "P - 1"}), until=10)

    @pytest.mark.validation
    def test_a_birth_state_is_not_set_again(self):
        model = Model(
            species={"N": 0},
            parameters={"g": 1},
            volume={"law": "linear", "rate": "g"},
            division={"when": "age >= 1 + generation"},
            birth={"set": {"N": "N + 8", "g": "g + 1"}},
        )
        genealogy = Population(model, seed=1).run(until=2).genealogy
        for row in range(3):
            start, end = (genealogy[f"{moment}_time"][row] for moment in ("birth", "end"))
            state = birth_state(genealogy, row)
            solution = solve_ode(model, state=state, start=start, until=end, divide=False)
            assert solution["N"][0] == genealogy["N_birth"][row]
            close(solution.volume[-1], genealogy["end_volume"][row])


class TestDelays:
    REACTIONS = (Reaction("A -> B", rate=1, delay={"mean": 3, "steps": 3}, set={"C": "C + 2"}),)

    def test_products_follow_the_erlang_wait(self):
        model = Model(species={"A": 100, "B": 0, "C": 0}, reactions=self.REACTIONS)
        solution = solve_ode(model, times=[1, 4])
        close(solution["B"], 100 * gamma.cdf([1, 4], 4))
        close(solution["C"], 2 * solution["B"])

    def test_products_on_their_way_are_shared(self):
        model = Model(
            species={"A": 100, "B": 0, "C": 0},
            reactions=self.REACTIONS,
            division=TIMER,
            partition={"share": 0.25},
        )
        close(solve_ode(model, times=[2.5])["B"], 100 * gamma.cdf(2.5, 4) / 16)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"death": {"when": "generation > 500"}}, "death.when.when uses generation"),
        ({"death": {"when": "sin(time / 999) < 0"}}, "death.when.when uses time"),
        ({"volume": {"formula": "1 + time"}}, "volume uses time"),
        ({"birth": {"set": {"A": "time > 500"}}}, r"\[birth\] sets uses time"),
        ({"events": [{"at": 0, "every": 500, "set": {"A": 0}}]}, "event #1 repeats"),
    ],
)
def test_synchrony_refuses_rules_that_change(tables, message):
    with pytest.raises(InputError, match=message):
        find_synchrony(source(division=TIMER, **tables))


def test_synchrony_waits_for_a_death_at_a_fixed_time():
    assert "died" in find_synchrony(source(division=TIMER, death={"when": "time > 50"})).reason


@pytest.mark.validation
def test_the_ode_gives_the_means_of_a_linear_model():
    model = Model(
        species={"M": "poisson(20)", "P": 0},
        derived={"size": "volume"},
        volume={"law": "linear", "rate": "P / 100"},
        birth={"set": {"P": "binomial(M, 0.5)"}},
        reactions=[
            Reaction("-> M", propensity=9, delay={"mean": 1, "steps": 4}),
            Reaction("M -> M", rate=1, set={"P": "P + geometric(3)"}),
            Reaction("M ->", rate=0.5),
        ],
        events=[{"at": 0.5, "every": 1, "set": {"P": "binomial(P, 0.5)"}}],
    )
    course = timecourse(model, until=3, points=4, replicates=4000, seed=1)
    solution = solve_ode(model, times=course.time)
    for name in ("M", "P", "size"):
        for point in (1, 2, 3):
            error = course.sd[name][point] / math.sqrt(course.replicates)
            assert_close(course.mean[name][point], solution[name][point], error)
