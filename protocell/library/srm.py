"""The surface reaction model (SRM) of Carletti and Filisetti, for any number of replicators."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from protocell.common.messages import quoted
from protocell.errors import InputError
from protocell.model.model import Model
from protocell.model.parts import Container, Reaction


def surface_reaction_model(
    alpha: ArrayLike,
    matrix: ArrayLike,
    *,
    replicators: ArrayLike,
    container: int,
    density: float = 100,
    shape: float | str = "2/3",
    site: str = "surface",
) -> Model:
    """Build a protocell whose replicators X1 to XN make the container C and each other.

    Its ODE is dC/dt = V^(shape - 1) alpha . X and dX/dt = V^(shape - 1) M X, with V = C / density.
    It divides when C has doubled.

    Parameters
    ----------
    alpha : array_like, shape (N,)
        The rate at which each replicator makes container: the paper's alpha times L.
    matrix : array_like, shape (N, N)
        The matrix M. Row i, column j is the rate at which Xj makes Xi: the paper's eta times P.
    replicators : int or array_like, shape (N,)
        The founder's count of each replicator, or one count for all.
    container : int
        The founder's count of C.
    density : float
        The number of container molecules for each unit of volume: the paper's rho.
    shape : float or str
        The surface is volume ^ shape: the paper's beta.
    site : {"surface", "bulk"}
        Where the reactions take place. In the bulk, the factor V^(shape - 1) becomes 1 / V.

    Returns
    -------
    Model
        It has a parameter, such as ``alpha1`` or ``M1_2``, for each entry that is not 0. The
        buffered precursors ``L`` and ``P`` are 1; changing them scales all of alpha and all of M.

    Examples
    --------
    >>> from protocell import surface_reaction_model
    >>> model = surface_reaction_model([500, 0], [[600, 0], [50, 0]], replicators=9, container=90)
    >>> [reaction.equation for reaction in model.reactions]
    ['X1 + P -> 2 X1', 'X1 + P -> X1 + X2', 'X1 + L -> X1 + C']
    """
    making = _numbers("alpha", alpha, 1)
    size = len(making)
    if making.ndim != 1 or not making.any():
        raise InputError(
            f"alpha is {quoted(alpha)}. Give a list with a rate for each replicator, and at least "
            "one above 0, so that the cell can grow."
        )
    copying, counts = _numbers("matrix", matrix, 2), _numbers("replicators", replicators, 0)
    if copying.shape != (size, size):
        raise InputError(
            f"matrix has the shape {copying.shape}, but alpha has length {size}. "
            f"Give {size} rows of {size}."
        )
    if counts.shape not in ((), (size,)):
        raise InputError(
            f"replicators is {quoted(replicators)}, but alpha has length {size}. "
            f"Give one count for all, or a list of {size}."
        )

    names = [f"X{number}" for number in range(1, size + 1)]
    steps: dict[str, tuple[str, float]] = {}
    for j, maker in enumerate(names):
        for i, made in enumerate(names):
            products = f"2 {maker}" if i == j else f"{maker} + {made}"
            steps[f"M{i + 1}_{j + 1}"] = f"{maker} + P -> {products}", copying[i, j]
        steps[f"alpha{j + 1}"] = f"{maker} + L -> {maker} + C", making[j]
    steps = {name: step for name, step in steps.items() if step[1]}
    founder = dict(zip(names, np.broadcast_to(counts, size).tolist(), strict=True))
    return Model(
        title="Surface reaction model",
        species={name: int(n) if n % 1 == 0 else n for name, n in founder.items()}
        | {"C": container},
        buffered={"P": 1, "L": 1},
        parameters={name: rate for name, (_, rate) in steps.items()},
        container=Container(species="C", density=density, shape=shape),
        reactions=tuple(Reaction(step[0], rate=name, site=site) for name, step in steps.items()),
    )


def _numbers(name: str, given: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    try:
        values = np.array(given, float, ndmin=dimensions)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {quoted(given)}. Give numbers, in rows of one length."
        ) from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"{name} is {quoted(given)}. Give finite numbers, 0 or more; for inhibition, add a "
            "reaction that removes a replicator."
        )
    return values
