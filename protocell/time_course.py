"""Many replicates of one cell's chemistry, sampled on a grid, with no division or death."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.arrays import Floats
from protocell.common.messages import counted
from protocell.common.progress import notebook_progress, progress_callback
from protocell.compiler.layout import CLOCK, DEAD, OVER_BUDGET, REACTIONS, STATUS, UNBOUNDED
from protocell.errors import InputError, ProtocellWarning
from protocell.files import PathLike, check_writable, write_csv
from protocell.model.model import Model, check_model
from protocell.model.parts import Death, Division
from protocell.model.run_options import DEFAULT_TOLERANCE, choose_seed
from protocell.model.scope import TIME, count_name

CSV_SUFFIXES = (".csv",)
_MOST_VALUES = 10**9


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """The result of `timecourse`: each species and derived quantity at evenly spaced times.

    Attributes
    ----------
    time : numpy.ndarray
        The times at which the cells were sampled.
    mean, sd : mapping of str to numpy.ndarray
        For each name, the mean and the standard deviation over the replicates at each time. The
        standard deviation divides by n - 1, and is NaN for one replicate.
    samples : mapping of str to numpy.ndarray
        For each name, every replicate's values, with the shape (replicates, points). It is empty
        unless ``keep_samples`` was set.
    replicates : int
        The number of cells that were simulated.
    seed : int
        The seed that repeats this result.
    reactions : int
        The number of reactions that fired, in all the replicates together.
    model : Model
        The model that the cells followed. It is None in a result pickled by version 0.1.0.
    """

    time: Floats
    mean: Mapping[str, Floats]
    sd: Mapping[str, Floats]
    samples: Mapping[str, Floats]
    replicates: int
    seed: int
    reactions: int
    # It is no field, so that `dataclasses.asdict` gives only the numbers, as it did in 0.1.0.
    if TYPE_CHECKING:
        model: Model | None = None
    else:
        model: InitVar[Model | None] = None

        def __post_init__(self, model: Model | None) -> None:
            object.__setattr__(self, "model", model)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a CSV file with the columns ``time``, ``NAME-mean`` and ``NAME-sd``.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. An existing file is replaced if its name ends in .csv.
        overwrite : bool
            Whether to replace an existing file that has another suffix too.
        """
        check_writable(path, CSV_SUFFIXES, overwrite=overwrite)
        columns = {"time": self.time}
        columns |= {f"{name}-mean": values for name, values in self.mean.items()}
        columns |= {f"{name}-sd": values for name, values in self.sd.items()}
        write_csv(path, [columns, *np.column_stack(list(columns.values())).tolist()])

    def __repr__(self) -> str:
        return (
            f"<TimeCourse of {', '.join(self.mean)}: {counted(self.replicates, 'replicate')}, "
            f"{len(self.time):,} points to time {self.time[-1]:.6g}, seed {self.seed}>"
        )


def timecourse(
    model: Model,
    *,
    until: float,
    points: int = 101,
    replicates: int = 1,
    seed: int | None = None,
    scheme: str = "adiabatic",
    sampler: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    keep_samples: bool = False,
    max_events: int = limits.DEFAULT_EVENTS,
    threads: int | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> TimeCourse:
    """Simulate independent cells, and sample them at evenly spaced times.

    The model's rules for division and death are ignored. Each replicate is a founder: it draws its
    own random initial counts, and ``[birth] set`` applies to it once. It has the medium, if there
    is one, to itself, and meets no other cell. The medium's species are given as counts.

    Parameters
    ----------
    model : Model
        The chemistry, volume and events of the cells.
    until : float
        The time at which to stop.
    points : int
        The number of times at which to sample, from 0 to `until` with both included. Sampling does
        not affect the simulation. A sample is taken after any event at the same instant.
    replicates : int
        The number of cells to simulate.
    seed : int, optional
        The random seed. By default one is drawn, and recorded in the result.
    scheme, sampler, tolerance
        As in `Protocell`. The default scheme is exact, and "leap" is quick at large counts.
    keep_samples : bool
        Whether to keep each replicate's values, besides their mean and standard deviation.
    max_events : int
        The most events that one replicate may have. More raise `SimulationError`.
    threads : int, optional
        The number of threads; by default, one for each processor. It does not affect the result.
    on_progress : callable, optional
        Called after each point, with the number of points done and the total. Without it, a long
        time course in a notebook shows a progress bar.

    Returns
    -------
    TimeCourse
        The mean and standard deviation of each species and derived quantity.

    Examples
    --------
    >>> from protocell import Model, timecourse
    >>> model = Model.load("examples/one_gmm.toml")
    >>> course = timecourse(model, until=0.002, points=3, replicates=100, seed=1)
    >>> course.mean["X"].round()
    array([100., 142., 198.])
    """
    from protocell.kernel import Kernel, founder_rows

    check_model(model)
    until = real_number("until", until, 0, strict=True)
    points = whole_number("points", points, 2, 10**7)
    replicates, seed = whole_number("replicates", replicates, 1, 10**7), choose_seed(seed)
    names = {name: name for name in (*model.species, *model.derived)}
    names |= {name: count_name(name) for name in model.dynamics.medium.counts}
    if len(names) * (points * replicates if keep_samples else points + replicates) > _MOST_VALUES:
        raise InputError("That is over a billion values. Ask for fewer points or replicates.")

    immortal = model.replace(division=Division(rule="none"), death=Death(keep_exhausted=True))
    kernel = Kernel(immortal, scheme, max_events, threads, sampler=sampler, tolerance=tolerance)
    rows, can_vanish = founder_rows(kernel, seed, replicates), model.dynamics.geometry.can_vanish
    times = np.arange(points) * until / (points - 1)  # unlike linspace, whole times come out whole
    times[-1] = until
    mean, sd = np.full((2, len(names), points), np.nan)
    samples = np.empty((len(names) * keep_samples, replicates, points))
    values = np.empty((len(names), replicates))
    with notebook_progress("Following", wanted=on_progress is None) as show:
        report = on_progress or progress_callback(show, "points")
        for point, time in enumerate(times.tolist()):
            kernel.advance(rows, time)
            stuck = (rows[:, STATUS] >= OVER_BUDGET) & (rows[:, STATUS] <= UNBOUNDED)
            if stuck.any():
                first = int(np.where(stuck, rows[:, CLOCK], np.inf).argmin())
                raise kernel.fault(rows[first], f"replicate {first}")
            # A volume that has shrunk to 0 must not go on shrinking with the time.
            now = np.where(rows[:, STATUS] >= DEAD, rows[:, CLOCK], time) if can_vanish else time
            lookup = kernel.dynamics.lookup(kernel.layout.state(rows) | {TIME: now})
            for index, name in enumerate(names.values()):
                values[index] = lookup(name)
            with np.errstate(invalid="ignore"):  # a concentration is infinite once the volume is 0
                mean[:, point] = values.mean(axis=1)
                if replicates > 1:
                    sd[:, point] = values.std(axis=1, ddof=1)
            if keep_samples:
                samples[:, :, point] = values
            report(point + 1, points)

    if emptied := int((rows[:, STATUS] >= DEAD).sum()):
        loss = "reached a volume of 0" if can_vanish else "lost their container"
        warnings.warn(
            f"{emptied:,} replicates {loss}, and were held at their last counts.",
            ProtocellWarning,
            stacklevel=2,
        )
    means, sds, kept = (dict(zip(names, table, strict=False)) for table in (mean, sd, samples))
    reactions = int(rows[:, REACTIONS].sum())
    return TimeCourse(times, means, sds, kept, replicates, seed, reactions, model)
