"""Keeping workers supplied with pieces until the whole tree is walked."""

from __future__ import annotations

import pickle
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from population.engine.workers import Workers
from population.sampling.cells import bar
from population.sampling.forecast import Forecast
from population.sampling.pieces import Piece, Walked
from population.sampling.progress import Progress
from population.sampling.state import Request, State
from protocell.kernel import Kernel

_PIECES_PER_THREAD = 2  # so that one is waiting when the other ends
# Pieces are short at first, so that the work spreads. Later each thread takes a second over one,
# or longer if this process would otherwise have to handle too many.
SHORTEST_PIECE, _USUAL_PIECE, _MOST_PIECES_A_SECOND = 0.02, 1.0, 25
_SECONDS_TO_TELL_SPEED = 0.5


def walk_tree(
    request: Request, kernel: Kernel, state: State, workers: Workers, forecast: Forecast
) -> Iterator[tuple[State, Progress]]:
    """Yield the state whenever pieces come back, and at least twice a second."""
    (setup, until, size), packed = request, pickle.dumps(kernel)
    running: dict[Future[Walked], int] = {}
    started, cells_before, seconds_worked = time.monotonic(), state.tally.cells, 0.0
    while not state.is_finished(setup):
        threads, busy = workers.threads(), set(running.values())
        wanted = _PIECES_PER_THREAD * threads
        state = state.shared_out(wanted, busy, setup, kernel)
        longest = max(_USUAL_PIECE, threads / _MOST_PIECES_A_SECOND)
        seconds = min(max((time.monotonic() - started) / 10, SHORTEST_PIECE), longest)
        for number in sorted(state.stacks.keys() - busy)[: max(wanted - len(busy), 0)]:
            piece = Piece(
                packed, state.stacks[number], until, size, bar(state.sample, size), seconds
            )
            running[workers.submit(piece)] = number
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            walked = future.result()
            state = state.after(running.pop(future), walked, size)
            seconds_worked += walked.seconds

        left = forecast.cells_from(state.stacks.values(), setup.founder_count - state.next_founder)
        cells, seconds_left = state.tally.cells, None
        if cells > cells_before and seconds_worked >= _SECONDS_TO_TELL_SPEED:
            seconds_left = left * seconds_worked / (cells - cells_before) / threads
        yield state, Progress(cells, cells + left, seconds_left)
