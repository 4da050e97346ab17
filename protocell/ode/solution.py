"""The path of a deterministic line of cells, and how it is sampled from their lives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.model.scope import TIME
from protocell.ode.field import State
from protocell.ode.life import Life, Stretch

_POINTS = 50  # in each stretch, at the least: the volume can curve while the solver strides


@dataclass(frozen=True, eq=False)
class OdeSolution:
    """One cell and then one daughter at each division, with real-valued counts.

    Attributes
    ----------
    time : numpy.ndarray
        Unless times were asked for, a division or an event has two points: before and after.
    counts, derived : mapping of str to numpy.ndarray
        By name. ``solution["X"]`` is short for ``solution.counts["X"]``.
    volume : numpy.ndarray
    survival : numpy.ndarray
        The chance that the line has escaped the model's death hazard so far; 1 if there is none.
    division_times, lifetimes : numpy.ndarray
        One for each cell that divided.
    births : mapping of str to numpy.ndarray
        Each species' count at the birth of each generation, from 0.
    stop_reason : str
        "until", "generations", "diluted", "died", "generation_cap", or "stalled" if there was no
        time limit and the cell will never divide.
    cause : str
        Why it was diluted or died; otherwise "".
    left_out : tuple of str
        The model's keys that describe chance alone, such as "division.noise", and had no effect.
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
        return self.counts[species]

    def __repr__(self) -> str:
        cause = f" ({self.cause})" if self.cause else ""
        return (
            f"<OdeSolution of {', '.join(self.counts)}: {len(self.time):,} points, "
            f"{len(self.division_times):,} divisions, stop reason {self.stop_reason}{cause}>"
        )


def whole_path(lives: Sequence[Life], moving: Sequence[str]) -> dict[str, Floats]:
    """The state at every step of the solver, and on both sides of every jump."""
    pieces: list[Mapping[str, Any]] = []
    for life in lives:
        last = life.birth
        pieces.append(last)
        for stretch in life.stretches:
            even = np.linspace(0, stretch.knots[-1], _POINTS)
            inner = _within(stretch, np.union1d(stretch.knots, even)[1:-1], moving)
            pieces += [stretch.first] * (stretch.first != last) + [inner, stretch.last]
            last = stretch.last
        pieces += [life.end] * (life.end != last)
    return _joined(pieces, lives[0].birth)


def path_at(lives: Sequence[Life], moving: Sequence[str], times: Floats) -> dict[str, Floats]:
    """The state at those of some rising times that the line reached, after any jump there."""
    pieces: list[Mapping[str, Any]] = []
    for stretch in (stretch for life in lives for stretch in life.stretches):
        start = stretch.first[TIME]
        inside = times[slice(*np.searchsorted(times, [start, stretch.last[TIME]]))]
        pieces.append(_within(stretch, inside - start, moving) | {TIME: inside})
    end = lives[-1].end
    return _joined([*pieces, end | {TIME: times[times == end[TIME]]}], end)


def _within(stretch: Stretch, offsets: Floats, moving: Sequence[str]) -> dict[str, Any]:
    values = np.empty((len(moving), len(offsets)))
    edges = [0, *np.searchsorted(offsets, stretch.knots[1:-1]).tolist(), len(offsets)]
    for curve, low, high in zip(stretch.curves, edges, edges[1:], strict=False):
        if low < high:
            values[:, low:high] = curve(offsets[low:high])
    time = np.minimum(stretch.first[TIME] + offsets, stretch.last[TIME])
    return {**stretch.first, **dict(zip(moving, np.maximum(values, 0), strict=True)), TIME: time}


def _joined(pieces: Sequence[Mapping[str, Any]], like: State) -> dict[str, Floats]:
    return {
        name: np.concatenate([np.full(np.size(piece[TIME]), piece[name]) for piece in pieces])
        for name in like
    }
