"""A small version of the graded autocatalysis replication domain (GARD) model."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.arrays import Floats
from protocell.common.messages import quoted
from protocell.errors import InputError
from protocell.model.model import Model
from protocell.model.parts import Division, Partition, Reaction
from protocell.model.run_options import choose_seed

_MOST_TYPES = 300  # each law has a term for each type, and must fit in one expression
_MOST_LOG = 50  # beyond e^50, a mean or a spread was surely meant for beta and not for its log


def gard_model(
    types: int = 100,
    *,
    seed: int | None = None,
    size: int = 100,
    log_mean: float = -4,
    log_sd: float = 4,
    catalysis: ArrayLike | None = None,
    joining: float = 0.01,
    leaving: float = 0.0001,
    outside: float = 0.01,
) -> Model:
    """Build an assembly of lipids A1 to AN that catalyse each other's joining and leaving.

    It is a small version in the spirit of the GARD model of Segré, Ben-Eli and Lancet. With n_i
    molecules of type i and N in all, that type joins at the rate joining * outside * N * c_i and
    leaves at leaving * n_i * c_i, where c_i = 1 + sum_j beta_ij n_j / N. At `size` molecules the
    assembly splits into exact halves.

    Parameters
    ----------
    types : int
        The number of types of lipid, from 1 to 300.
    seed : int, optional
        The seed of beta and of the founder, who has half of `size` in molecules of random types.
        By default one is drawn. The model's title records it.
    size : int
        The number of molecules at which an assembly divides.
    log_mean, log_sd : float
        The mean and the standard deviation of ln beta, which is normal.
    catalysis : array_like, shape (types, types), optional
        The matrix beta, in place of a random one. Row i, column j is how much type j speeds type i.
    joining, leaving : float
        The uncatalysed rate constants: the literature's kf and kb.
    outside : float
        The concentration of each type outside the assembly: the literature's rho.

    Returns
    -------
    Model
        It has the parameters ``size``, ``joining``, ``leaving`` and ``outside``.

    Examples
    --------
    >>> from protocell.library import gard_model
    >>> model = gard_model(2, catalysis=[[0, 5], [3, 0]], seed=1)
    >>> [reaction.equation for reaction in model.reactions]
    ['-> A1', 'A1 ->', '-> A2', 'A2 ->']
    >>> model.reactions[1].propensity
    'leaving * A1 * (1 + (0.0 * A1 + 5.0 * A2) / molecules)'
    """
    types, seed = whole_number("types", types, 1, _MOST_TYPES), choose_seed(seed)
    size = whole_number("size", size, 2, limits.COUNT)
    parameters = {
        "size": size,
        "joining": real_number("joining", joining, 0, strict=True),
        "leaving": real_number("leaving", leaving, 0),
        "outside": real_number("outside", outside, 0, strict=True),
    }
    # beta is drawn even if one is given, so that a seed always gives the same founder.
    random = np.random.default_rng(seed)
    beta = random.lognormal(*_log_moments(log_mean, log_sd), (types, types))
    if catalysis is not None:
        beta = _checked_matrix(catalysis, types)
    founder = random.multinomial(size // 2, np.full(types, 1 / types))

    names = [f"A{number}" for number in range(1, types + 1)]
    reactions = []
    for name, row in zip(names, beta.tolist(), strict=True):
        boost = " + ".join(f"{b!r} * {other}" for b, other in zip(row, names, strict=True))
        reactions += [
            # Multiplied out, so that it is 0 and not 0/0 in an assembly that has emptied.
            Reaction(f"-> {name}", propensity=f"joining * outside * (molecules + {boost})"),
            Reaction(f"{name} ->", propensity=f"leaving * {name} * (1 + ({boost}) / molecules)"),
        ]
    return Model(
        title=f"GARD, seed {seed}",
        species=dict(zip(names, founder.tolist(), strict=True)),
        parameters=parameters,
        reactions=reactions,
        division=Division(when="molecules >= size"),
        partition=Partition(default="halves"),
    )


def _log_moments(log_mean: float, log_sd: float) -> tuple[float, float]:
    mean, sd = real_number("log_mean", log_mean, -_MOST_LOG), real_number("log_sd", log_sd, 0)
    for name, value in (("log_mean", mean), ("log_sd", sd)):
        if value > _MOST_LOG:
            raise InputError(
                f"{name} is {value:g}. It describes the logarithm of beta; "
                f"give at most {_MOST_LOG}."
            )
    return mean, sd


def _checked_matrix(catalysis: ArrayLike, types: int) -> Floats:
    try:
        beta = np.array(catalysis, float)
    except (TypeError, ValueError):
        raise InputError(
            f"catalysis is {quoted(catalysis)}. Give numbers, in rows of one length."
        ) from None
    if beta.shape != (types, types):
        raise InputError(
            f"catalysis has the shape {beta.shape}, but types is {types}. Give a row and a column "
            "for each type, or change types."
        )
    if not (np.isfinite(beta) & (beta >= 0)).all():
        raise InputError("catalysis has a negative or undefined entry. Give numbers, 0 or more.")
    return beta
