"""All the figures in the paper's order, and the folder that they are written to."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from population.genealogy.provenance import current_versions
from population.paper import captions, comparison
from population.paper.against_ode import across_divisions, within_cycle
from population.paper.comparison import Comparison
from population.paper.missing_root import missing_root
from population.paper.sampling import Sampler
from population.paper.scaling import compare_sizes, power_law
from population.paper.study import Study
from population.paper.symmetry import symmetry_breaking
from protocell.common.arguments import whole_number
from protocell.common.locks import locked
from protocell.files import PathLike, atomic_write, write_csv
from protocell.model.run_options import choose_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STUDIES: Mapping[int, Callable[[int, Sampler], Study]] = {
    1: missing_root,
    2: partial(within_cycle, caption=captions.ONE_LARGE),
    3: partial(across_divisions, caption=captions.ONE_LARGE),
    4: partial(within_cycle, caption=captions.ONE_SMALL, larger=captions.ONE_LARGE),
    5: partial(across_divisions, caption=captions.ONE_SMALL, larger=captions.ONE_LARGE),
    6: compare_sizes,
    7: partial(
        power_law, caption=captions.ONE_SCAN, published=captions.ONE_EXPONENT, also_bulk=True
    ),
    8: partial(within_cycle, caption=captions.TWO_LARGE),
    9: partial(across_divisions, caption=captions.TWO_LARGE),
    10: partial(within_cycle, caption=captions.TWO_SMALL, larger=captions.TWO_LARGE),
    11: partial(across_divisions, caption=captions.TWO_SMALL, larger=captions.TWO_LARGE),
    12: partial(power_law, caption=captions.TWO_SCAN, published=captions.TWO_EXPONENT),
    13: symmetry_breaking,
}
REPORT, TABLE = "comparison.md", "comparison.csv"

_COMMON_CHOICES = (
    "Unless a figure says otherwise, reactions are at the surface, the scheme is adiabatic, and "
    "the ODE has V^(β-1) in both equations. The paper's printed propensities, in 1/V, are not "
    "those of its ODE."
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The reproduced figures, and their comparisons with the paper. Print it to see the table.

    Attributes
    ----------
    seed : int
        The seed from which all the runs follow.
    """

    seed: int
    _studies: Mapping[int, Study]

    @property
    def figures(self) -> dict[int, Figure]:
        """The matplotlib figures, by their numbers in the paper."""
        return {number: study.figure for number, study in self._studies.items()}

    @property
    def comparisons(self) -> list[Comparison]:
        """The comparisons with the paper, in the order of the figures."""
        return [row for study in self._studies.values() for row in study.comparisons]

    def save(self, folder: PathLike) -> None:
        """Write figureNN.png, figureNN.csv for each scan, comparison.csv and comparison.md.

        Parameters
        ----------
        folder : str or path
            The folder to write to. It is made if it is missing, and files of those names are
            replaced.
        """
        folder = Path(folder)
        with locked(folder, "save"):
            for number, study in self._studies.items():
                with atomic_write(folder / _picture_name(number)) as to:
                    study.figure.savefig(to, dpi=150)
                if study.points:
                    rows = [list(study.points), *zip(*study.points.values(), strict=True)]
                    write_csv((folder / _picture_name(number)).with_suffix(".csv"), rows)
            header = [field.name for field in dataclasses.fields(Comparison)]
            write_csv(folder / TABLE, [header, *map(dataclasses.astuple, self.comparisons)])
            with atomic_write(folder / REPORT) as to:
                to.write_text(self._report(), encoding="utf-8")

    def _report(self) -> str:
        versions = ", ".join(f"{name} {version}" for name, version in current_versions().items())
        parts = [
            "# Carletti and Filisetti (report naXys-22-2011), reproduced",
            f"Seed {self.seed}; {versions}.",
            str(self),
            comparison.RULES,
            _COMMON_CHOICES,
        ]
        for number, study in self._studies.items():
            picture = f"![Figure {number}]({_picture_name(number)})"
            parts += [f"## Figure {number}", picture, study.choices]
        return "\n\n".join(parts) + "\n"

    def __str__(self) -> str:
        return comparison.markdown(self.comparisons)

    def __repr__(self) -> str:
        agreeing = sum(row.agrees for row in self.comparisons)
        return (
            f"<Reproduction of figures {', '.join(map(str, self._studies))}: {agreeing} of "
            f"{len(self.comparisons)} comparisons agree, seed {self.seed}>"
        )


def reproduce_paper(
    figures: Iterable[int] | None = None,
    *,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> Reproduction:
    """Compute the paper's figures from the parameters in their captions, and compare the results.

    Parameters
    ----------
    figures : iterable of int, optional
        The numbers of the figures, from 1 to 13; by default all. A figure is the same whichever
        others are made.
    seed : int, optional
        The seed from which all the runs follow. By default one is drawn, and recorded in the
        result.
    threads : int, optional
        The number of threads, as in `Population`. It does not affect the result.
    on_progress : callable, optional
        Called before each figure, with the number of figures done and the total number.

    Returns
    -------
    Reproduction
        The figures and the comparisons. Nothing is written until its `save` is called.
    """
    wanted = STUDIES if figures is None else figures
    numbers = sorted({whole_number("A figure's number", n, 1, len(STUDIES)) for n in wanted})
    sampler, studies = Sampler(choose_seed(seed), threads), {}
    for done, number in enumerate(numbers):
        if on_progress:
            on_progress(done, len(numbers))
        studies[number] = STUDIES[number](number, sampler)
    return Reproduction(sampler.seed, studies)


def earlier_results(folder: Path) -> list[Path]:
    """The files in a folder that `Reproduction.save` could replace."""
    pictures = [folder / _picture_name(number) for number in STUDIES]
    tables = [picture.with_suffix(".csv") for picture in pictures]
    return [path for path in (folder / REPORT, folder / TABLE, *pictures, *tables) if path.exists()]


def _picture_name(number: int) -> str:
    return f"figure{number:02}.png"
