"""A small version of Furusawa and Kaneko's cell: a random network of catalysed conversions."""

from __future__ import annotations

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.errors import InputError
from protocell.model.model import Model
from protocell.model.parts import Division, Reaction, Volume
from protocell.model.run_options import choose_seed


def catalytic_network_model(
    species: int = 500,
    *,
    seed: int | None = None,
    paths: int = 10,
    uptake: float = 0.008,
    size: int = 100_000,
) -> Model:
    """Build a cell in which catalysts make each other from a nutrient, by random reactions.

    It is a small version in the spirit of Furusawa and Kaneko's model. Each reaction is
    ``i + c -> j + c``, at the rate n_i * n_c / volume, and the volume is the total count. The
    species ``Nutrient`` diffuses in and out; no reaction makes it, and it catalyses none.

    Parameters
    ----------
    species : int
        The number of species, at least 4: ``Nutrient``, and the catalysts X1, X2 and so on.
    seed : int, optional
        The seed of the network and of the founder, who has half of `size` in random catalysts. By
        default one is drawn. The model's title records it.
    paths : int
        The number of reactions that use up each species, each with a random product and catalyst.
    uptake : float
        The nutrient's coefficient of diffusion. It enters at the rate uptake * volume, and each of
        its molecules leaves at the rate `uptake`. Above a critical value, of the order of
        paths / species, it swamps the catalysts and growth dies away.
    size : int
        The total count at which the cell divides. Its molecules are then shared binomially.

    Returns
    -------
    Model
        It has the parameters ``uptake`` and ``size``.

    Examples
    --------
    >>> from protocell.library import catalytic_network_model
    >>> model = catalytic_network_model(4, paths=1, seed=1)
    >>> [reaction.equation for reaction in model.reactions[:3]]
    ['-> Nutrient', 'Nutrient ->', 'Nutrient + X1 -> X2 + X1']
    """
    species, seed = whole_number("species", species, 4, limits.SPECIES), choose_seed(seed)
    paths, size = whole_number("paths", paths, 1), whole_number("size", size, 2, limits.COUNT)
    parameters = {"uptake": real_number("uptake", uptake, 0, strict=True), "size": size}
    if species * paths + 2 > limits.REACTIONS:
        raise InputError(
            f"{species:,} species with {paths:,} paths each make {species * paths + 2:,} "
            f"reactions, but a model may have {limits.REACTIONS:,}. Give fewer species or paths."
        )

    random, sources = np.random.default_rng(seed), np.repeat(np.arange(species), paths)
    products, catalysts = sources.copy(), sources.copy()
    while (clash := (products == sources) | (catalysts == sources) | (products == catalysts)).any():
        products[clash], catalysts[clash] = random.integers(1, species, (2, clash.sum()))
    founder = random.multinomial(size // 2, np.full(species - 1, 1 / (species - 1)))

    names = ["Nutrient", *(f"X{number}" for number in range(1, species))]
    conversions = (
        Reaction(f"{names[i]} + {names[c]} -> {names[j]} + {names[c]}", rate=1)
        for i, j, c in zip(sources.tolist(), products.tolist(), catalysts.tolist(), strict=True)
    )
    return Model(
        title=f"Catalytic network, seed {seed}",
        species=dict(zip(names, [0, *founder.tolist()], strict=True)),
        parameters=parameters,
        reactions=[
            Reaction("-> Nutrient", propensity="uptake * volume"),
            Reaction("Nutrient ->", rate="uptake"),
            *conversions,
        ],
        volume=Volume(formula="molecules"),
        division=Division(when="molecules >= size"),
    )
