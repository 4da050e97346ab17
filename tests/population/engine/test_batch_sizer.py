"""Looking ahead never changes a result, but it must not waste work or memory."""

import pytest

from population import Population
from population.engine.batch_sizer import BatchSizer
from protocell.kernel.kernel import Work
from tests.support import small_cell


@pytest.mark.parametrize("held_up", [False, True])
def test_a_light_batch_widens_the_window_unless_it_only_caught_up(held_up):
    sizer, aim = BatchSizer(one_line=False, batch_size=None), Work(1000, 100)
    window = sizer.horizon(0.0, aim, 50, limit=1.0)
    sizer.learn(aim, 50, window)
    time = 0.0 if held_up else window
    time = sizer.horizon(time, aim, 50, limit=1.0)
    sizer.learn(Work(10, 1), 50, window)
    assert sizer.horizon(time, aim, 50, limit=1.0) - time == (window if held_up else 2 * window)


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_few_cells_are_computed_ahead_on_any_number_of_threads(threads):
    slots = []
    Population(small_cell(), seed=1, threads=threads).run(
        max_cells=400_000, on_progress=lambda p: slots.append(p._engine._used_slots)
    )
    assert max(slots) < 1.5 * 400_000
