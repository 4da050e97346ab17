"""The synchronised state and period of the ODE."""

import pytest

from protocell import InputError
from protocell.ode import find_synchrony
from tests.protocell.ode.support import LN2, close, source
from tests.support import example, one_gmm


class TestSynchrony:
    @pytest.mark.parametrize(
        ("geometry", "period"),
        [
            ({"shape": "2/3"}, 5 ** (1 / 3) * (2 ** (1 / 3) - 1) / (600 / 3)),
            ({"shape": 0.9}, 5**0.1 * (2**0.1 - 1) / (600 * 0.1)),
            ({"shape": 1}, LN2 / 600),
            ({"site": "bulk"}, 5 / 600),
        ],
    )
    def test_the_period_and_state_of_one_replicator(self, geometry, period):
        found = find_synchrony(one_gmm(**geometry))
        assert found
        assert found.period == pytest.approx(period, rel=1e-8)
        close([found.counts["X"], found.counts["C"], found.volume], [1200, 1000, 5])

    def test_the_faster_replicator_is_left_alone(self):
        found = find_synchrony(example("two_gmm").with_values(P1=450))
        assert found.counts["X1"] == 0
        close([found.counts["X2"], found.period], [18, LN2 / 600])

    def test_a_rare_invader_is_waited_for(self):
        found = find_synchrony(example("two_gmm").with_values(P2=900), state={"X2": 1e-9})
        assert found.period == pytest.approx(LN2 / 900, rel=1e-7)

    def test_identical_replicators_keep_their_symmetry(self):
        counts = find_synchrony(example("two_gmm")).counts
        close([counts["X1"], counts["X2"]], [9, 9])

    def test_an_adder_forgets_its_birth_volume(self):
        model = source(
            "age", volume={"law": "exponential", "rate": 1}, division={"rule": "adder", "target": 3}
        )
        found = find_synchrony(model)
        close([found.volume, found.period, found.counts["A"]], [3, LN2, LN2**2 / 2])

    def test_a_late_event_is_waited_for(self):
        model = one_gmm(shape=1, X=1200).replace(events=[{"at": 0.01, "set": {"eta": 2}}])
        assert find_synchrony(model).period == pytest.approx(LN2 / 1200, rel=1e-7)

    @pytest.mark.parametrize(
        ("model", "reason"),
        [
            (source(), "no division"),
            (one_gmm(X=0), "generation 0 never divides"),
            (one_gmm().replace(death={"max_age": 1e-3}), "died (max_age)"),
            (one_gmm(eta=0), "not settled after 20"),
            (source("1e3 * (A + 1)", division={"rule": "timer", "target": 1}), "without bound"),
            (
                source(
                    0,
                    division={"rule": "timer", "target": 1},
                    events=[{"when": "age >= 0.5", "set": {"A": "8 * (A < 1)"}}],
                ),
                "every 2 divisions",
            ),
        ],
    )
    def test_none(self, model, reason):
        found = find_synchrony(model, generations=20)
        assert (bool(found), found.period, found.counts) == (False, None, {})
        assert reason in found.reason

    def test_a_replicator_that_fades_away_is_no_synchrony(self):
        assert not find_synchrony(one_gmm(eta=0))

    def test_a_law_of_time_is_refused(self):
        model = source("clock", derived={"clock": "time"}, division={"rule": "timer", "target": 1})
        with pytest.raises(InputError, match=r"reaction #1.*uses time"):
            find_synchrony(model)
