"""A small version of Kauffman's chemistry: chains of two monomers that join and cut each other."""

from __future__ import annotations

import itertools
import math
from collections import Counter

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.errors import InputError
from protocell.model.model import Model
from protocell.model.parts import Reaction
from protocell.model.run_options import choose_seed

_LONGEST = int(math.log2(limits.SPECIES + 2)) - 1  # there are 2^(length + 1) - 2 chains


def binary_polymer_model(
    length: int = 6,
    *,
    seed: int | None = None,
    chance: float = 0.02,
    food: int = 1000,
    food_length: int = 2,
    ligation: float = 1e-5,
    cleavage: float = 0.01,
    background: float = 0,
) -> Model:
    """Build a closed vessel of chains of the monomers a and b, which catalyse their own making.

    It is a small version in the spirit of Kauffman's binary polymer model. A ligation joins two
    chains, as in ``ab + b -> abb``, and its cleavage undoes that. Each chain catalyses each such
    pair of reactions with the same small chance. Nothing enters or leaves, the volume is 1, and
    the vessel never divides.

    Parameters
    ----------
    length : int
        The length of the longest chains, at least 2. There are 2^(length + 1) - 2 species, each
        named by its monomers, and (length - 2) * 2^(length + 1) + 4 ligations.
    seed : int, optional
        The seed that picks the catalysts. By default one is drawn. The model's title records it.
    chance : float
        The chance, from 0 to 1, that a given chain catalyses a given ligation and its cleavage.
    food, food_length : int
        At the start there are `food` molecules of each chain up to `food_length`, and no others.
    ligation : float
        The rate at which one molecule of a catalyst joins one given chain to the end of another.
    cleavage : float
        The rate at which one molecule of a catalyst cuts one given bond.
    background : float
        Every ligation and cleavage also happens by itself, as fast as this many molecules of a
        catalyst would make it. With 0, those reactions are left out.

    Returns
    -------
    Model
        It has the parameters ``ligation`` and ``cleavage``, and ``background`` unless that is 0.
        Each ligation, named as in ``"ab.b by aa"``, is followed by its cleavage, ``"ab|b by aa"``.

    Examples
    --------
    >>> from protocell.library import binary_polymer_model
    >>> model = binary_polymer_model(3, chance=0.05, seed=1)
    >>> len(model.species)
    14
    >>> [reaction.equation for reaction in model.reactions[2:4]]
    ['b + a + baa -> ba + baa', 'ba + baa -> b + a + baa']
    """
    length, seed = whole_number("length", length, 2, _LONGEST), choose_seed(seed)
    food = whole_number("food", food, 1, limits.COUNT)
    food_length = whole_number("food_length", food_length, 1, length)
    if (chance := real_number("chance", chance, 0)) > 1:
        raise InputError(f"chance is {chance:g}. Give a number from 0 to 1.")
    parameters = {
        "ligation": real_number("ligation", ligation, 0),
        "cleavage": real_number("cleavage", cleavage, 0),
    }
    if background := real_number("background", background, 0):
        parameters["background"] = background

    chains = ["".join(c) for n in range(1, length + 1) for c in itertools.product("ab", repeat=n)]
    joins = [(chain[:cut], chain[cut:]) for chain in chains for cut in range(1, len(chain))]
    random, pairs = np.random.default_rng(seed), len(joins) * len(chains)
    catalysed = int(random.binomial(pairs, chance))
    if (total := 2 * (catalysed + len(joins) * bool(background))) > limits.REACTIONS:
        raise InputError(
            f"length {length} and chance {chance:g} make {total:,} reactions, but a model may "
            f"have {limits.REACTIONS:,}. Give a smaller length or chance."
        )

    reactions = [one for a, b in joins if background for one in _both_ways(a, b, None)]
    for pair in np.sort(random.choice(pairs, catalysed, replace=False)).tolist():
        join, catalyst = divmod(pair, len(chains))
        left, right = joins[join]
        reactions += _both_ways(left, right, chains[catalyst])
    return Model(
        title=f"Binary polymers, seed {seed}",
        species={chain: food * (len(chain) <= food_length) for chain in chains},
        parameters=parameters,
        reactions=reactions,
    )


def _both_ways(left: str, right: str, catalyst: str | None) -> tuple[Reaction, Reaction]:
    """A ligation and its cleavage, by a catalyst or by themselves."""
    both, by, scale = ([catalyst], f" by {catalyst}", "") if catalyst else ([], "", "background * ")
    apart, whole = [left, right, *both], [left + right, *both]
    return (
        _reaction(apart, whole, f"{scale}ligation", f"{left}.{right}{by}"),
        _reaction(whole, apart, f"{scale}cleavage", f"{left}|{right}{by}"),
    )


def _reaction(before: list[str], after: list[str], rate: str, name: str) -> Reaction:
    # Mass action counts unordered sets of like molecules, but here each has a role of its own.
    orders = math.prod(map(math.factorial, Counter(before).values()))
    equation = f"{' + '.join(before)} -> {' + '.join(after)}"
    return Reaction(equation, rate=f"{orders} * {rate}" if orders > 1 else rate, name=name)
