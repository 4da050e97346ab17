"""The deterministic twin, against closed forms."""

import math

import numpy as np
import pytest

from protocell import InputError, Model, ProtocellWarning, Reaction, SimulationError
from protocell.ode import solve, solve_ode
from tests.protocell.ode.support import LN2, close, decay, source
from tests.support import one_gmm


class TestRates:
    @pytest.mark.parametrize(("site", "exponent"), [("bulk", -1), ("surface", -1 / 3)])
    def test_first_cycle_is_the_integral_of_the_srm(self, site, exponent):
        from scipy.integrate import quad

        def slowness(c):  # X rises by g / l for each container molecule
            return 1 / (500 * (100 + 1.2 * (c - 1000)) * (c / 200) ** exponent)

        solution = solve_ode(one_gmm(site=site), generations=1)
        close(solution.division_times, [quad(slowness, 1000, 2000)[0]])
        close(solution["X"][-2:], [1300, 650])
        close(solution.volume[[0, -2, -1]], [5, 10, 5])
        assert solution.time[-2] == solution.time[-1]

    def test_a_dimer_has_the_factor_of_a_half(self):
        model = Model(
            species={"A": 10, "B": 0},
            volume={"initial": 4},
            reactions=[Reaction("2 A -> B", rate=3)],
        )
        solution = solve_ode(model, until=2)
        close(solution["A"], 10 / (1 + 10 * 3 / 4 * solution.time))
        close(solution["A"] + 2 * solution["B"], 10)

    def test_a_reversible_reaction_reaches_its_equilibrium(self):
        reaction = Reaction("A <-> B", rate=3, reverse_rate=1)
        solution = solve_ode(Model(species={"A": 8, "B": 0}, reactions=[reaction]), times=[50])
        close([solution["A"], solution["B"]], [[2], [6]])

    def test_laws_read_time_age_and_derived_names(self):
        model = source("twice + age", derived={"twice": "2 * time", "half": "A / 2", "one": 1})
        solution = solve_ode(model, start=1, times=[1, 2, 3])
        close(solution["A"], [0, 3.5, 10])
        close(solution.derived["half"], [0, 1.75, 5])
        close(solution.derived["one"], [1, 1, 1])

    @pytest.mark.parametrize(
        ("law", "total"),
        [
            ("piecewise(1000, time > 70 and time < 70.001, 0)", 1),
            ("1000 * (mod(time, 10) > 9.999)", 10),
            ("1e6 * max(0, 0.001 - abs(age - 33))", 1),
        ],
    )
    def test_a_brief_pulse_is_not_stepped_over(self, law, total):
        close(solve_ode(source(law), until=100)["A"][-1], total)

    def test_max_step_finds_a_smooth_pulse(self):
        model = source("exp(-((time - 70) / 0.1)^2)")
        close(solve_ode(model, until=100, max_step=0.1)["A"][-1], 0.1 * math.sqrt(math.pi))

    def test_a_constant_drain_stops_at_zero(self):
        model = Model(species={"A": 3, "B": 0}, reactions=[Reaction("A -> B", propensity=1)])
        solution = solve_ode(model, times=[2, 10])
        close([solution["A"], solution["B"]], [[1, 0], [2, 3]])

    def test_a_scarce_reactant_is_used_as_fast_as_it_is_made(self):
        reactions = [Reaction("-> A", rate=1), Reaction("A -> B", propensity=5)]
        solution = solve_ode(Model(species={"A": 4, "B": 0}, reactions=reactions), times=[10])
        assert solution["B"] == pytest.approx([14], abs=1e-5)

    def test_a_custom_law_that_vanishes_with_its_reactant_is_not_faded(self):
        model = Model(species={"A": 1}, reactions=[Reaction("A -> 2 A", propensity="A")])
        solution = solve_ode(model, state={"A": 1e-7}, times=[20])
        assert solution["A"] == pytest.approx([1e-7 * math.exp(20)], rel=1e-2)

    def test_a_law_that_is_negative_only_between_whole_counts_rests(self):
        model = Model(species={"A": 1}, reactions=[Reaction("2 A ->", propensity="A * (A - 1)")])
        with pytest.warns(ProtocellWarning, match="counted as 0"):
            close(solve_ode(model, state={"A": 0.6}, until=1)["A"], 0.6)

    def test_stiff_rates_both_finish(self):
        reactions = [Reaction("A ->", rate=1e12), Reaction("B ->", rate=1e-6)]
        solution = solve_ode(Model(species={"A": 9, "B": 9}, reactions=reactions), until=1e6)
        close([solution["A"][-1], solution["B"][-1]], [0, 9 / math.e])
        assert (np.diff(solution.time) >= 0).all()

    def test_names_that_shadow_built_in_ones_work(self):
        model = Model(
            species={"time": 4, "volume": 0, "α": 2},
            reactions=[Reaction("time -> volume", propensity="α * time")],
        )
        solution = solve_ode(model, state={"volume": 1}, times=[1])
        close(solution["volume"], [5 - 4 * math.exp(-2)])


class TestDivision:
    @pytest.mark.parametrize(
        ("volume", "rule", "target", "lifetimes"),
        [
            ("exponential", "sizer", 4, [2 * LN2, LN2, LN2]),
            ("exponential", "adder", 2, np.log([3, 3.5 / 1.5, 3.75 / 1.75])),
            ("linear", "sizer", 4, [3, 2, 2]),
            ("linear", "adder", 2, [2, 2, 2]),
            ("linear", "timer", 0.3, [0.3, 0.3, 0.3]),
        ],
    )
    def test_volume_laws_under_each_rule(self, volume, rule, target, lifetimes):
        model = source(volume={"law": volume, "rate": 1}, division={"rule": rule, "target": target})
        solution = solve_ode(model, generations=3)
        close(solution.lifetimes, lifetimes)
        close(solution.division_times, np.cumsum(lifetimes))
        close(solution.births["A"][1], lifetimes[0] / 2)

    @pytest.mark.parametrize(
        ("rule", "counts"), [("sizer", [30, 20]), ("adder", [10 * 65 ** (2 / 3) - 10])]
    )
    def test_a_container_with_a_power_under_rules_of_volume(self, rule, counts):
        target = {"sizer": 8, "adder": 64}[rule]
        model = Model(
            species={"C": 10},
            container={"species": "C", "density": 10, "power": 1.5},
            reactions=[Reaction("-> C", propensity=1)],
            division={"rule": rule, "target": target},
        )
        close(solve_ode(model, generations=len(counts)).lifetimes, counts)

    def test_a_threshold_on_any_species_in_a_constant_volume(self):
        solution = solve_ode(source(2, division={"species": "A", "target": 10}), until=11)
        close(solution.division_times, [5, 7.5, 10])
        close(solution.volume, 1)
        assert (solution.stop_reason, solution.time[-1]) == ("until", 11)

    @pytest.mark.parametrize(("daughter", "share"), [("first", 0.2), ("second", 0.8)])
    def test_each_partition_mode(self, daughter, share):
        model = Model(
            species={"C": 50, "B": 90, "E": 90, "K": 90},
            container={"species": "C", "density": 1, "power": 1.5},
            reactions=[Reaction("-> C", propensity=1)],
            partition={"share": 0.2, "species": {"E": "even", "K": "copied"}},
        )
        births = solve_ode(model, generations=1, daughter=daughter).births
        by_volume = share**1.5 / (0.2**1.5 + 0.8**1.5)
        close([births[name][1] for name in "CBEK"], [100 * share, 90 * by_volume, 45, 90])

    def test_an_uneven_share_of_a_growing_volume(self):
        model = source(
            volume={"law": "exponential", "rate": 1},
            division={"rule": "sizer", "target": 2},
            partition={"share": 0.25},
        )
        close(solve_ode(model, generations=2).lifetimes, [LN2, 2 * LN2])

    def test_a_cell_born_past_its_threshold_divides_at_once(self):
        solution = solve_ode(one_gmm(), generations=2, state={"C": 4000})
        assert solution.lifetimes.tolist() == [0, 0]
        close(solution.births["C"], [4000, 2000, 1000])

    def test_a_division_at_the_time_limit_is_applied(self):
        solution = solve_ode(source(division={"rule": "timer", "target": 1}), times=[0, 1, 2])
        close(solution["A"], [0, 0.5, 0.75])
        assert len(solution.division_times) == 2

    def test_a_hazard_is_refused_unless_division_is_ignored(self):
        model = source(division={"rule": "hazard", "rate": 1}, death={"max_age": 1})
        with pytest.raises(InputError, match=r"'hazard'.*divide=False"):
            solve_ode(model, until=3)
        close(solve_ode(model, until=3, divide=False)["A"][-1], 3)

    def test_noise_and_mutation_are_named_as_left_out(self):
        model = one_gmm().replace(
            division={"noise": 0.1},
            partition={"noise": 0.1},
            traits={"eta": {"chance": 1, "size": 0.1}, "alpha": {}},
        )
        noisy, plain = (solve_ode(m, generations=2) for m in (model, one_gmm()))
        assert noisy.left_out == ("division.noise", "partition.noise", "traits.eta.chance")
        assert plain.left_out == ()
        close(noisy.lifetimes, plain.lifetimes)

    @pytest.mark.parametrize("state", [{"X": 0}, {"X": 100}])
    def test_a_cell_that_cannot_reach_its_threshold_stalls(self, state):
        model = one_gmm(eta=0)
        model = model.replace(reactions=[*model.reactions, Reaction("X ->", rate=1e4)])
        solution = solve_ode(model, generations=1, state=state)
        assert (solution.stop_reason, len(solution.division_times)) == ("stalled", 0)

    def test_a_slow_cell_is_not_taken_for_stalled(self):
        reactions = [Reaction("A ->", rate=1e12), Reaction("-> B", rate=1e-9)]
        model = Model(
            species={"A": 9, "B": 0}, reactions=reactions, division={"species": "B", "target": 2}
        )
        close(solve_ode(model, generations=1).lifetimes, [2e9])

    def test_a_far_time_limit_stops_at_the_cap(self, monkeypatch):
        monkeypatch.setattr(solve, "GENERATION_CAP", 5)
        with pytest.warns(ProtocellWarning, match="after 5 divisions"):
            assert solve_ode(one_gmm(), until=1e9).stop_reason == "generation_cap"


class TestEvents:
    def test_a_timed_event_sets_counts_and_rates_from_the_state_before(self):
        event = {"at": 2, "set": {"k": "A", "A": "A + k"}}
        model = source("k", parameters={"k": 3}, events=[event])
        close(solve_ode(model, times=[1, 2, 3])["A"], [3, 9, 15])
        solution = solve_ode(model, until=3)
        close(solution["A"][solution.time == 2], [6, 9])

    def test_a_condition_fires_each_time_that_it_turns_true(self):
        model = source(events=[{"when": "A >= 2", "set": {"A": 0}}])
        close(solve_ode(model, times=[1.5, 2.5, 7])["A"], [1.5, 0.5, 1])

    @pytest.mark.parametrize("when", ["A > 70 and A < 70.001", "time == 70"])
    def test_a_brief_condition_is_not_stepped_over(self, when):
        model = source(species={"A": 0, "N": 0}, events=[{"when": when, "set": {"N": "N + 1"}}])
        assert solve_ode(model, until=1000)["N"][-1] == 1

    def test_an_event_on_age_fires_in_every_generation(self):
        model = source(
            0,
            events=[{"when": "age >= 0.5", "set": {"A": "A + 8"}}],
            division={"rule": "timer", "target": 1},
        )
        close(solve_ode(model, generations=3).births["A"], [0, 4, 6, 7])

    @pytest.mark.parametrize(("at_start", "count"), [(True, 5), (False, 0)])
    def test_at_start(self, at_start, count):
        model = source(0, events=[{"when": "A < 9", "set": {"A": 5}, "at_start": at_start}])
        assert solve_ode(model, until=1)["A"][-1] == count

    def test_a_later_birth_does_not_repeat_an_earlier_event(self):
        model = source("k", parameters={"k": 1}, events=[{"at": 2, "set": {"k": 10, "A": 0}}])
        close(solve_ode(model, start=5, state={"A": 7}, times=[6])["A"], [17])
        close(solve_ode(model, start=5, state={"A": 7, "k": 2}, times=[6])["A"], [9])

    def test_equality_is_refused_only_on_a_count_that_flows(self):
        with pytest.raises(InputError, match=r"event #1.*=="):
            solve_ode(source(events=[{"when": "A == 3", "set": {"A": 0}}]), until=5)
        events = [{"at": 1, "set": {"N": 1}}, {"when": "N == 1", "set": {"A": 10}}]
        close(solve_ode(source(species={"A": 0, "N": 0}, events=events), until=2)["A"][-1], 11)

    @pytest.mark.parametrize(
        "when",
        [
            "A >= 5 and A <= 5",
            "A < 5 or A > 5",
            "A >= 5 and not 3 * A > 15",
            "(A >= 5 and A <= 5) or A > 5.001",
            "abs(A - 5) <= 0",
            "(A - 5)^2 <= 0",
            "min(A, 10 - A) >= 5",
            "A > 1 and mod(A, 5) <= 0",
        ],
    )
    @pytest.mark.parametrize("law", [1, "0.3 + A / 7"])
    def test_a_condition_that_turns_at_one_count_alone_is_refused(self, when, law):
        # With the law 1, the first event restarts the solver just as A reaches 5.
        events = [{"at": 5, "set": {"N": 0}}, {"when": when, "set": {"N": "N + 1"}}]
        with pytest.raises(InputError, match=r"event #2: at time (5|8\.5271) .* one value"):
            solve_ode(source(law, species={"A": 0, "N": 0}, events=events), until=20)

    @pytest.mark.parametrize("rule", ["division", "death"])
    def test_an_ending_at_one_count_alone_is_refused(self, rule):
        with pytest.raises(InputError, match=rf"cannot follow {rule}\.when.* one value"):
            solve_ode(decay(**{rule: {"when": "A >= 5 and A <= 5"}}), until=20)

    @pytest.mark.parametrize(
        ("when", "count"),
        [
            ("A >= 5 and 2 * A >= 10", 1),
            ("A > 5 and A < 5", 0),
            ("A < 5 or A >= 5", 1),
            ("A >= 5 and A <= 5.000001", 1),
            ("abs(A - 5) <= 1e-6", 1),
            ("A * A > 0", 1),
            ("A > 1 and time >= 5 and time <= 5", 1),
        ],
    )
    def test_other_comparisons_that_turn_together_are_followed(self, when, count):
        events = [{"when": when, "set": {"N": "N + 1"}}]
        model = source("0.3 + A / 7", species={"A": 0, "N": 0}, events=events)
        assert solve_ode(model, until=20)["N"][-1] == count

    @pytest.mark.parametrize("when", ["A < 10", "A >= 10", "A >= 10 and A <= 10"])
    def test_a_count_that_starts_on_its_threshold_fires_once(self, when):
        model = Model(
            species={"A": 10, "N": 0},
            reactions=[Reaction("A ->", rate=1)],
            events=[{"when": when, "set": {"N": "N + 1"}}],
        )
        assert solve_ode(model, until=20, max_steps=1000)["N"][-1] == 1

    def test_events_that_never_rest_are_an_error(self):
        events = [{"when": "A < 1", "set": {"A": 2}}, {"when": "A > 1", "set": {"A": 0}}]
        with pytest.raises(SimulationError, match="without end"):
            solve_ode(source(events=events), until=1)

    def test_an_event_cannot_make_a_count_negative(self):
        with pytest.raises(SimulationError, match="event #1 sets A to -4"):
            solve_ode(source(events=[{"at": 1, "set": {"A": "A - 5"}}]), until=2)


class TestDeath:
    @pytest.mark.parametrize(
        ("tables", "reason", "cause", "time"),
        [
            ({"death": {"max_age": 2}}, "died", "max_age", 2),
            ({"death": {"essential": ["A"]}}, "diluted", "lost:A", math.log(200)),
            ({"death": {"min_concentration": {"A": 10}}}, "diluted", "lost:A", math.log(10)),
            (
                {
                    "death": {"min_concentration": {"A": 10}},
                    "volume": {"law": "exponential", "rate": 3},
                },
                "diluted",
                "lost:A",
                math.log(10) / 4,
            ),
            (
                {"death": {"max_age": 2}, "division": {"rule": "timer", "target": 2}},
                "died",
                "max_age",
                2,
            ),
        ],
    )
    def test_each_rule(self, tables, reason, cause, time):
        solution = solve_ode(decay(**tables), until=100)
        assert (solution.stop_reason, solution.cause) == (reason, cause)
        close(solution.time[-1], time)

    def test_a_container_that_dissolves_is_lost(self):
        model = decay(container={"species": "A", "density": 1}, division={"rule": "none"})
        assert solve_ode(model, until=100).cause == "lost:A"

    def test_times_after_death_are_dropped(self):
        assert solve_ode(decay(death={"max_age": 2}), times=[1, 2, 3]).time.tolist() == [1, 2]

    def test_a_hazard_gives_the_chance_of_survival_across_divisions(self):
        model = decay(death={"hazard": "2 * age"}, division={"rule": "timer", "target": 1})
        close(solve_ode(model, times=[0.5, 2.5]).survival, np.exp([-0.25, -2.25]))


class TestStart:
    def test_going_on_from_a_birth_equals_not_stopping(self):
        whole = solve_ode(one_gmm(), generations=4)
        state = {name: counts[2] for name, counts in whole.births.items()}
        rest = solve_ode(one_gmm(), generations=2, state=state, start=whole.division_times[1])
        close(rest.division_times, whole.division_times[2:])

    def test_traits_and_birth_volume(self):
        model = source(
            "k * volume", parameters={"k": 1}, traits={"k": {}}, volume={"law": "linear", "rate": 2}
        )
        solution = solve_ode(model, state={"k": 3, "volume": 5}, start=10, times=[11])
        close([solution["A"], solution.volume], [[18], [7]])

    @pytest.mark.parametrize("stop", [{"generations": 0}, {"until": 0}])
    def test_no_time_at_all(self, stop):
        solution = solve_ode(one_gmm(), **stop)
        assert (solution.time.tolist(), solution["X"].tolist()) == ([0], [100])
        assert "0 divisions" in repr(solution)

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ({"until": None}, "until or generations"),
            ({"until": None, "generations": 1, "divide": False}, "never divides"),
            ({"start": 2}, "until is 1"),
            ({"generations": 1.5}, "whole number"),
            ({"times": [2, 1]}, "rise"),
            ({"times": "soon"}, "rise"),
            ({"state": {"x": 1}}, "Did you mean 'X'"),
            ({"state": {"eta": 1}}, "with_values"),
            ({"state": {"X": -1}}, "X is -1"),
            ({"state": {"C": 0}}, "above 0"),
            ({"state": [1]}, "Give a dict"),
            ({"daughter": "left"}, "'first' or 'second'"),
            ({"max_step": 0}, "max_step"),
        ],
    )
    def test_bad_arguments(self, arguments, message):
        with pytest.raises(InputError, match=message):
            solve_ode(one_gmm(), **{"until": 1, **arguments})


class TestFaults:
    @pytest.mark.parametrize("law", ["1 - time", "sqrt(1 - time)", "1 / A"])
    def test_an_invalid_law_names_the_reaction_and_the_state(self, law):
        with pytest.raises(SimulationError, match=r"reaction #1 \(-> A\) is .* with A = "):
            solve_ode(source(law), until=2)

    def test_a_law_may_turn_negative_after_the_life_has_ended(self):
        model = source("10 * (1 - age)", division={"species": "A", "target": 4.9})
        close(solve_ode(model, generations=1).lifetimes, [1 - math.sqrt(0.02)])

    @pytest.mark.parametrize("equation", ["A -> 2 A", "2 A -> 3 A"])
    def test_an_explosion(self, equation):
        model = Model(species={"A": 2}, reactions=[Reaction(equation, rate=1)])
        with pytest.raises(SimulationError, match="without bound"):
            solve_ode(model, until=1e6)

    def test_endless_chemistry_stops_at_the_budget(self):
        model = source(
            "1 + sin(time)", species={"A": 0, "B": 0}, division={"species": "B", "target": 2}
        )
        with pytest.raises(SimulationError, match="500 steps"):
            solve_ode(model, generations=1, max_steps=500)


def test_a_solution_gives_species_and_derived_quantities_by_name():
    solution = solve_ode(decay(derived={"half": "A / 2"}), times=[0, 1])
    close(solution["A"], [100, 100 / math.e])
    close(solution["half"], [50, 50 / math.e])
    with pytest.raises(KeyError, match="Did you mean 'half'"):
        solution["halt"]
