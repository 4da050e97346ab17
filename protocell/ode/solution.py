"""The result of `solve_ode`, and how its points are sampled from the solver's steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.common.messages import listed
from protocell.model.scope import TIME
from protocell.ode.life import Life, Segment
from protocell.ode.rate_equations import RateEquations, State
from protocell.trajectory import values_of

_POINTS = 50  # in each segment, at least, since the volume can change much in one solver step


@dataclass(frozen=True, eq=False)
class OdeSolution:
    """The result of `solve_ode`: a line of cells, with counts that are real numbers.

    The line follows one daughter at each division. ``solution["name"]`` gives the values of a
    species or of a derived quantity.

    Attributes
    ----------
    time : numpy.ndarray
        The time of each point. Unless ``times`` was given, a division or an event has two points:
        one before it and one after.
    counts : mapping of str to numpy.ndarray
        The count of each species at each point. The medium's are counts in the whole vessel.
    derived : mapping of str to numpy.ndarray
        The value of each derived quantity at each point.
    volume : numpy.ndarray
        The volume at each point.
    survival : numpy.ndarray
        The chance that the line has escaped the model's death hazard so far; 1 if there is none.
    division_times, lifetimes : numpy.ndarray
        The time of each division, and the lifetime of the cell that divided then.
    births : mapping of str to numpy.ndarray
        Each species' count at the birth of each generation, starting with generation 0.
    stop_reason : str
        "until", "generations", "diluted", "died", "generation_cap", or "stalled" if there was no
        time limit and the cell will never divide.
    cause : str
        Why the last cell was diluted or died; otherwise "".
    left_out : tuple of str
        The model's keys that had no effect because they only add randomness, such as
        "division.noise"; the assignments whose draws were replaced by their means, such as
        "birth.set.X"; and "encounters", since the cell meets no other.
    """

    time: Floats
    counts: Mapping[str, Floats]
    derived: Mapping[str, Floats]
    volume: Floats
    survival: Floats
    division_times: Floats
    lifetimes: Floats
    births: Mapping[str, Floats]
    stop_reason: str
    cause: str
    left_out: tuple[str, ...]

    def __getitem__(self, species: str) -> Floats:
        return values_of(species, self.counts, self.derived)

    def __repr__(self) -> str:
        cause = f" ({self.cause})" if self.cause else ""
        return (
            f"<OdeSolution of {listed(self.counts)}: {len(self.time):,} points, "
            f"{len(self.division_times):,} divisions, stop reason {self.stop_reason}{cause}>"
        )


class Points:
    """Collects the points of a line, life by life.

    They are the sorted `times` that the line reaches, after any jump there. With no `times` they
    are every step of the solver, and both sides of every jump.
    """

    def __init__(self, equations: RateEquations, times: Floats | None) -> None:
        self._equations, self._times = equations, times
        self._pieces: list[Mapping[str, Any]] = []

    def add(self, life: Life) -> None:
        """Take a life's points, and drop its interpolants, which take far more memory."""
        self._pieces += self._steps(life) if self._times is None else self._at(life, self._times)
        for segment in life.segments:
            segment.interpolants.clear()

    def joined(self, lives: Sequence[Life]) -> dict[str, Floats]:
        """The values of each name, once all these lives have been added."""
        if self._times is None:
            return _joined(self._pieces, lives[0].birth)
        end, times = lives[-1].end, self._times
        return _joined([*self._pieces, end | {TIME: times[times == end[TIME]]}], end)

    def _steps(self, life: Life) -> Iterator[Mapping[str, Any]]:
        yield (last := life.birth)
        for segment in life.segments:
            even = np.linspace(0, segment.step_times[-1], _POINTS)
            inner = _within(segment, np.union1d(segment.step_times, even)[1:-1], self._equations)
            yield from [segment.first] * (segment.first != last) + [inner, segment.last]
            last = segment.last
        yield from [life.end] * (life.end != last)

    def _at(self, life: Life, times: Floats) -> Iterator[Mapping[str, Any]]:
        for segment in life.segments:
            start = segment.first[TIME]
            inside = times[slice(*np.searchsorted(times, [start, segment.last[TIME]]))]
            yield _within(segment, inside - start, self._equations) | {TIME: inside}


def _within(segment: Segment, offsets: Floats, equations: RateEquations) -> dict[str, Any]:
    """The state at these times since the start of a segment."""
    values = np.empty((len(equations.variables), len(offsets)))
    edges = [0, *np.searchsorted(offsets, segment.step_times[1:-1]).tolist(), len(offsets)]
    for interpolant, low, high in zip(segment.interpolants, edges, edges[1:], strict=False):
        if low < high:
            values[:, low:high] = interpolant(offsets[low:high])
    time = np.minimum(segment.first[TIME] + offsets, segment.last[TIME])
    return {**segment.first, **equations.named(values), TIME: time}


def _joined(pieces: Sequence[Mapping[str, Any]], like: State) -> dict[str, Floats]:
    return {
        name: np.concatenate([np.full(np.size(piece[TIME]), piece[name]) for piece in pieces])
        for name in like
    }
