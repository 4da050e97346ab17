"""Chances of extinction and fixation, over independent replicates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import Genealogy, selections
from population.genealogy.trees import Marks
from population.stats.common import Result, checked, contents, species_name
from protocell.common.arguments import real_number
from protocell.common.messages import quoted
from protocell.errors import InputError

Runs = Genealogy | Iterable[Genealogy]


@dataclass(frozen=True, eq=False, repr=False)
class Chance(Result):
    """How often something happened.

    Attributes
    ----------
    chance : float
        hits / (hits + misses); NaN if no replicate is decided.
    low, high : float
        The Clopper-Pearson interval. Undecided replicates are censored: they count as misses for
        `low` and as hits for `high`, so it holds however they would end.
    hits, misses, undecided : int
    excluded : int
        Replicates that the question does not apply to, as `sample` explains.
    """

    chance: float
    low: float
    high: float
    hits: int
    misses: int
    undecided: int
    excluded: int


def extinction(runs: Runs, *, per_founder: bool = False, confidence: float = 0.95) -> Chance:
    """The chance that no cell is left by the snapshot: of the run or, for a subtree, of that clone.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
        Replicates, with different seeds. A generator keeps only one in memory.
    per_founder : bool
        Take each founder's clone as a replicate. The regime must not make clones compete.
    confidence : float
    """
    confidence, hits, total = _confidence(confidence), 0, 0
    subtrees = 0
    for genealogy in _each(runs):
        if per_founder:
            gone = ~_any_living(genealogy, np.ones(len(genealogy), np.bool_), per_founder)
        elif selections.within_subtree(genealogy):
            # A subtree taken from survivors is not fit: it was bound to survive.
            fit = genealogy.provenance.holds in (selections.SUBTREE, selections.SUBTREE_SURVIVORS)
            selections.require(fit, genealogy, "The chance that a clone dies out")
            gone, subtrees = np.array([not genealogy.has_fate("alive").any()]), subtrees + 1
        else:
            gone = np.array([genealogy.provenance.totals.fates["alive"] == 0])
        hits, total = hits + int(gone.sum()), total + len(gone)
    sample = f"{_replicates(total, per_founder)}, each as it was when it stopped"
    if subtrees:
        sample += f"; in {subtrees:,} of them, only the selected subtree"
    return _chance(sample, confidence, hits, total - hits, 0, 0)


def fixation(runs: Runs, founders: ArrayLike, *, confidence: float = 0.95) -> Chance:
    """The chance that all living cells descend from the given founders.

    A run with descendants both of these and of others is undecided. One with no cell is a miss.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
    founders : int or array of int
        Ids, which are positions in the list of founders.
    confidence : float
    """
    confidence, tally = _confidence(confidence), np.zeros(4, np.int64)
    for genealogy in _each(runs):
        ours = np.isin(genealogy["founder"], _founder_ids(genealogy, founders))
        tally += _tally(_any_living(genealogy, ours, False), _any_living(genealogy, ~ours, False))
    hits, misses, undecided, empty = tally.tolist()
    sample = _replicates(int(tally.sum()), False)
    return _chance(sample, confidence, hits, misses + empty, undecided, 0)


def takeover(
    runs: Runs,
    species: str,
    rivals: Sequence[str] | None = None,
    *,
    per_founder: bool = False,
    confidence: float = 0.95,
) -> Chance:
    """The chance that the living cells hold one replicator and none of its rivals.

    A replicate that holds both is undecided. One that holds neither, or has died, is excluded.

    Parameters
    ----------
    runs : Genealogy or iterable of Genealogy
    species : str
    rivals : sequence of str, optional
        By default every other species but the container.
    per_founder : bool
        Take each founder's clone or line as a replicate.
    confidence : float
    """
    confidence, tally = _confidence(confidence), np.zeros(4, np.int64)
    for genealogy in _each(runs):
        ours = genealogy[f"{species_name(genealogy.model, species)}_end"] > 0
        theirs = np.any([genealogy[f"{n}_end"] > 0 for n in _rivals(genealogy, species, rivals)], 0)
        tally += _tally(*(_any_living(genealogy, held, per_founder) for held in (ours, theirs)))
    sample = f"{_replicates(int(tally.sum()), per_founder)}, less those left with no replicator"
    return _chance(sample, confidence, *tally.tolist())


def _each(runs: Runs) -> Iterator[Genealogy]:
    seeds: set[int] = set()
    for run in runs if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]:
        seed = checked(run).provenance.setup.seed
        if seed in seeds:
            raise InputError(
                f"Two of these runs have the seed {seed}, so they are not independent. Give each "
                "replicate its own."
            )
        seeds.add(seed)
        yield checked(run)
    if not seeds:
        raise InputError("There are no runs. Give a genealogy, or a list of them.")


def _any_living(genealogy: Genealogy, marked: Marks, per_founder: bool) -> Marks:
    """For each replicate in a run, whether one of the marked rows is alive."""
    selections.require(selections.holds_living(genealogy), genealogy, "This chance")
    living, setup = marked & genealogy.has_fate("alive"), genealogy.provenance.setup
    if not per_founder:
        return np.array([living.any()])
    if setup.founder_count > 1 and setup.regime.makes_cells_compete:
        raise InputError(
            f"Clones compete for room in the regime {setup.regime.name!r}, so they are not "
            "independent replicates. Give several runs, without per_founder."
        )
    return np.bincount(genealogy["founder"][living], minlength=setup.founder_count) > 0


def _tally(ours: Marks, theirs: Marks) -> NDArray[Any]:
    """How many replicates hold only ours, only theirs, both and neither."""
    return np.bincount(2 * ours + theirs, minlength=4)[[2, 1, 3, 0]]


def _founder_ids(genealogy: Genealogy, founders: ArrayLike) -> NDArray[Any]:
    ids, count = np.ravel(founders), genealogy.provenance.setup.founder_count
    if not ids.size or ids.dtype.kind not in "iu" or ids.min() < 0 or ids.max() >= count:
        raise InputError(f"founders is {quoted(founders)}. Give ids from 0 to {count - 1:,}.")
    return ids


def _rivals(genealogy: Genealogy, species: str, rivals: Sequence[str] | None) -> list[str]:
    if rivals is None:
        rivals = [name for name in contents(genealogy.model) if name != species]
    names = [
        species_name(genealogy.model, n) for n in ([rivals] if isinstance(rivals, str) else rivals)
    ]
    if not names or species in names:
        raise InputError(f"The rivals of {species!r} are {names}. Name at least one other species.")
    return names


def _confidence(value: float) -> float:
    if real_number("confidence", value, 0, strict=True) >= 1:
        raise InputError(f"confidence is {value}. Give a number below 1, such as 0.95.")
    return float(value)


def _replicates(count: int, per_founder: bool) -> str:
    return f"the clones of {count:,} founders" if per_founder else f"{count:,} runs"


def _chance(
    sample: str, confidence: float, hits: int, misses: int, undecided: int, excluded: int
) -> Chance:
    from scipy.special import betaincinv

    def least(count: int) -> float:
        others = hits + misses + undecided - count
        return float(betaincinv(count, others + 1, (1 - confidence) / 2)) if count else 0.0

    chance = hits / (hits + misses) if hits + misses else math.nan
    return Chance(sample, chance, least(hits), 1 - least(misses), hits, misses, undecided, excluded)
