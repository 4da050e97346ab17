"""The chances of extinction, fixation and takeover, estimated from independent replicates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections
from population.genealogy.selections import SUBTREE, SUBTREE_SURVIVORS
from population.genealogy.trees import Marks
from population.stats.arguments import checked, checked_species
from population.stats.disturbances import (
    Span,
    added,
    changed,
    coupled,
    fused,
    pooled,
    refuse,
    remarks,
    removed,
    whole_run,
)
from population.stats.facts import carriers, non_container_species
from population.stats.result import Result
from protocell.common.arguments import real_number
from protocell.common.arrays import Ints
from protocell.common.messages import quoted
from protocell.errors import InputError

Runs = Genealogy | Iterable[Genealogy]


@dataclass(frozen=True, eq=False, repr=False)
class Chance(Result):
    """The estimated chance of an outcome, with its confidence interval.

    Attributes
    ----------
    chance : float
        hits / (hits + misses). NaN if no replicate is decided.
    low, high : float
        The Clopper-Pearson interval. Undecided replicates count as misses for `low` and as hits for
        `high`, so the interval holds however they would have ended.
    hits, misses : int
        The numbers of replicates that had the outcome, and that can no longer have it.
    undecided : int
        The number of replicates that stopped before the outcome was decided.
    excluded : int
        The number of replicates that the question does not apply to, as `sample` explains.
    """

    chance: float
    low: float
    high: float
    hits: int
    misses: int
    undecided: int
    excluded: int


def extinction(runs: Runs, *, per_founder: bool = False, confidence: float = 0.95) -> Chance:
    """Estimate the chance that no cell is left at the snapshot.

    For a subtree, this is the chance that its clone has died out. After a fusion or a pooling
    that raises `BiasError`, because the clone's contents may live on in another.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
        The replicates, each with its own seed. A generator keeps only one in memory at a time.
    per_founder : bool
        Treat each founder's clone as a replicate. Clones must begin together, and must not meet or
        compete for room or for a medium.
    confidence : float
        The confidence level of the interval, above 0 and below 1.

    Returns
    -------
    Chance
        The estimate, its confidence interval and the counts behind it.
    """
    confidence = _checked_confidence(confidence)
    hits = total = subtrees = 0
    notes: dict[str, None] = {}
    for genealogy in _independent_runs(runs, notes):
        if per_founder:
            extinct = ~_any_living(genealogy, np.ones(len(genealogy), np.bool_), per_founder)
        elif selections.within_subtree(genealogy):
            # A subtree that was taken from the survivors was certain to survive, so it is biased.
            unbiased = genealogy.provenance.holds in (SUBTREE, SUBTREE_SURVIVORS)
            selections.require(unbiased, genealogy, "The chance that a clone dies out")
            _refuse_broken_descent(genealogy, "The chance that a clone dies out")
            extinct, subtrees = np.array([not genealogy.has_fate("alive").any()]), subtrees + 1
        else:
            extinct = np.array([genealogy.provenance.totals.fates["alive"] == 0])
        hits, total = hits + int(extinct.sum()), total + len(extinct)
    sample = f"{_sample_words(total, per_founder)}, each as it was when it stopped"
    if subtrees:
        sample += f"; in {subtrees:,} of them, only the selected subtree"
    return _chance(sample + "".join(notes), confidence, hits, total - hits, 0, 0)


def fixation(runs: Runs, founders: ArrayLike, *, confidence: float = 0.95) -> Chance:
    """Estimate the chance that all the living cells descend from the given founders.

    A run in which other founders also have living descendants is undecided. A run in which no cell
    is left is a miss. After a fusion or a pooling, the family tree does not show where contents
    came from, so `BiasError` is raised.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
        The replicates, each with its own seed. A generator keeps only one in memory at a time.
    founders : int or array of int
        The ids of the founders, which are their positions in the list of founders, or what
        `Population.add` returned.
    confidence : float
        The confidence level of the interval, above 0 and below 1.

    Returns
    -------
    Chance
        The estimate, its confidence interval and the counts behind it.
    """
    confidence, tally = _checked_confidence(confidence), np.zeros(4, np.int64)
    notes: dict[str, None] = {}
    for genealogy in _independent_runs(runs, notes):
        _refuse_broken_descent(whole_run(genealogy), "The chance of fixation")
        ours = np.isin(genealogy["founder"], _founder_ids(genealogy, founders))
        tally += _tally(_any_living(genealogy, ours, False), _any_living(genealogy, ~ours, False))
    hits, misses, undecided, empty = tally.tolist()
    sample = _sample_words(int(tally.sum()), False) + "".join(notes)
    return _chance(sample, confidence, hits, misses + empty, undecided, 0)


def takeover(
    runs: Runs,
    species: str,
    rivals: Sequence[str] | None = None,
    *,
    per_founder: bool = False,
    confidence: float = 0.95,
) -> Chance:
    """Estimate the chance that the living cells hold one replicator and none of its rivals.

    A replicate that still holds both is undecided. One that holds neither, or has died out, is
    excluded.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
        The replicates, each with its own seed. A generator keeps only one in memory at a time.
    species : str
        The name of the replicator.
    rivals : sequence of str, optional
        The names of its rivals. By default, every other species except the container.
    per_founder : bool
        Treat each founder's clone or line as a replicate. Clones must begin together, and must not
        meet or compete for room or for a medium.
    confidence : float
        The confidence level of the interval, above 0 and below 1.

    Returns
    -------
    Chance
        The estimate, its confidence interval and the counts behind it.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/two_gmm.toml")
    >>> lines = Population(model, 100, seed=1, regime="line").run(generations=50).genealogy
    >>> result = stats.takeover(lines, "X1", per_founder=True)
    >>> print(f"{result.chance:.2f}, between {result.low:.2f} and {result.high:.2f}")
    0.47, between 0.34 and 0.61
    """
    confidence, tally = _checked_confidence(confidence), np.zeros(4, np.int64)
    notes: dict[str, None] = {}
    for genealogy in _independent_runs(runs, notes):
        ours = carriers(genealogy, checked_species(genealogy.model, species), "end")
        names = _rivals(genealogy, species, rivals)
        theirs = np.any([carriers(genealogy, name, "end") for name in names], 0)
        tally += _tally(*(_any_living(genealogy, held, per_founder) for held in (ours, theirs)))
    sample = f"{_sample_words(int(tally.sum()), per_founder)}, less those left with no replicator"
    return _chance(sample + "".join(notes), confidence, *tally.tolist())


def _independent_runs(runs: Runs, notes: dict[str, None]) -> Iterator[Genealogy]:
    """Yield each run, and raise InputError if two share a seed or if there is none.

    Remarks on what the user did to the cells are added to the keys of `notes`.
    """
    seeds: set[int] = set()
    for run in runs if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]:
        seed = checked(run).provenance.setup.seed
        if seed in seeds:
            raise InputError(
                f"Two of these runs have the seed {seed}, so they are not independent. Give each "
                "replicate its own."
            )
        seeds.add(seed)
        notes.update({remarks(checked(run), [kind]): None for kind in (removed, changed)})
        yield checked(run)
    if not seeds:
        raise InputError("There are no runs. Give a genealogy, or a list of them.")


def _refuse_broken_descent(genealogy: Genealogy, purpose: str) -> None:
    remedy = "Mark the cells with a species of their own, and use takeover."
    refuse(genealogy, purpose, [fused, pooled], Span(0.0, genealogy.time), remedy)


def _any_living(genealogy: Genealogy, marked: Marks, per_founder: bool) -> Marks:
    """For each replicate in a run, whether one of the marked rows is alive."""
    selections.require(selections.holds_living(genealogy), genealogy, "This chance")
    living, setup = marked & genealogy.has_fate("alive"), genealogy.provenance.setup
    if not per_founder:
        return np.array([living.any()])
    founders = setup.founder_ids
    if len(founders) > 1 and setup.regime.makes_cells_compete:
        raise selections.BiasError(
            f"Clones compete for room in the regime {setup.regime.name!r}, so they are not "
            "independent replicates. Give several runs, without per_founder."
        )
    if len(founders) > 1:
        remedy = (
            "The clones are not independent replicates. Give several runs, without per_founder."
        )
        span = Span(0.0, genealogy.time)
        refuse(whole_run(genealogy), "A chance per founder", [coupled, added], span, remedy)
    return np.isin(founders, genealogy["founder"][living])


def _tally(ours: Marks, theirs: Marks) -> Ints:
    """Count the replicates that hold only ours, only theirs, both, and neither."""
    return np.bincount(2 * ours + theirs, minlength=4)[[2, 1, 3, 0]]


def _founder_ids(genealogy: Genealogy, founders: ArrayLike) -> Ints:
    ids, setup = np.ravel(founders), genealogy.provenance.setup
    if not ids.size or ids.dtype.kind not in "iu" or not np.isin(ids, setup.founder_ids).all():
        later = ", or those that add returned in this run" * bool(setup.actions.added)
        last = setup.founder_count - 1
        raise InputError(f"founders is {quoted(founders)}. Give ids from 0 to {last:,}{later}.")
    return ids


def _rivals(genealogy: Genealogy, species: str, rivals: Sequence[str] | None) -> list[str]:
    if rivals is None:
        rivals = [name for name in non_container_species(genealogy.model) if name != species]
    listed = [rivals] if isinstance(rivals, str) else rivals
    names = [checked_species(genealogy.model, name) for name in listed]
    if not names or species in names:
        raise InputError(
            f"The rivals of {species!r} are {quoted(names)}. Name at least one other species."
        )
    return names


def _checked_confidence(value: float) -> float:
    if real_number("confidence", value, 0, strict=True) >= 1:
        raise InputError(f"confidence is {value}. Give a number below 1, such as 0.95.")
    return float(value)


def _sample_words(count: int, per_founder: bool) -> str:
    return f"the clones of {count:,} founders" if per_founder else f"{count:,} runs"


def _chance(
    sample: str, confidence: float, hits: int, misses: int, undecided: int, excluded: int
) -> Chance:
    from scipy.special import betaincinv

    def lower_bound(count: int) -> float:
        others = hits + misses + undecided - count
        return float(betaincinv(count, others + 1, (1 - confidence) / 2)) if count else 0.0

    chance = hits / (hits + misses) if hits + misses else math.nan
    low, high = lower_bound(hits), 1 - lower_bound(misses)
    return Chance(sample, chance, low, high, hits, misses, undecided, excluded)
