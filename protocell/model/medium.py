"""The medium's counts, feed and release; and which names the vessel's own rules may read."""

from __future__ import annotations

from collections.abc import Iterable

from protocell.common import limits
from protocell.errors import ModelError
from protocell.expressions.expression import Expression, substitute, term
from protocell.model.scope import (
    CELLS,
    TIME,
    Place,
    Range,
    Scope,
    count_name,
    member,
    plain_name,
)
from protocell.model.tables import ModelTables

_MEAN_COUNT = Range(lambda x: 0 <= x <= limits.COUNT, f"a number from 0 to {limits.COUNT:.0e}")


class Vessel:
    """A model's medium with its settings evaluated. Its tables are empty if there is none.

    Attributes
    ----------
    counts, feed : dict
        For each of the medium's species, its count at the start and its mean in fresh medium.
    release : dict
        For a cell's species, the medium's species that it becomes at death.
    """

    def __init__(self, model: ModelTables, scope: Scope) -> None:
        self.counts, part = scope.medium_counts, model.medium
        self.feed: dict[str, float] = dict(self.counts)
        self.release: dict[str, str] = {}
        if part is None:
            return
        if part.feed is not None:
            self.feed = dict.fromkeys(self.counts, 0.0)
            for name, source in part.feed.items():
                place = ("medium", "feed", name)
                member(name, self.counts, "a species of the medium", place)
                self.feed[name] = scope.number(source, place, _MEAN_COUNT)
        for name, target in part.release.items():
            place = ("medium", "release", name)
            member(name, model.species, "a species of the cells", place)
            self.release[name] = member(target, self.counts, "a species of the medium", place)


def given_name(name: str) -> str:
    """The name for the net number of molecules that a cell has lately given to the medium."""
    return f"`given:{plain_name(name)}"


def check_vessel_reads(expressions: Iterable[Expression], scope: Scope, place: Place) -> None:
    """Raise ModelError if a rule of the vessel reads anything that belongs to a cell."""

    def is_shared(name: str) -> bool:
        return name in (TIME, CELLS) or name == count_name(plain_name(name))

    for expression in expressions:
        for name in expression.names:
            if not all(map(is_shared, scope.inputs([term(name)]))):
                raise ModelError(
                    f"it is the vessel's own, so it cannot read {plain_name(name)}, which belongs "
                    "to a cell. Use the medium's species, shared parameters, time and cells.",
                    place,
                )


def read_in_counts(
    source: float | str, scope: Scope, place: Place, *, may_draw: bool
) -> Expression:
    """Read an expression of a vessel's event, in which the medium's names stand for counts."""
    written = scope.read(source, place, may_draw=may_draw)
    check_vessel_reads([written], scope, place)
    counted = (name for name in written.names if name in scope.medium_counts)
    return substitute(written, {name: term(count_name(name)) for name in counted})


def check_has_medium(model: ModelTables, place: Place) -> None:
    if model.medium is None:
        raise ModelError("the model has no medium. Add a [medium] table.", (*place, "site"))
