"""An SBML file, and any tables that are added to it, as one self-contained `Model`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from protocell.common.arguments import keyword
from protocell.common.collector import collector_paused
from protocell.common.messages import quoted
from protocell.errors import ModelError, ProtocellWarning
from protocell.files import PathLike
from protocell.model.model import Model
from protocell.model.parts import Partition
from protocell.model.scope import NAMED_TABLES
from protocell.model.surroundings import Medium
from protocell.sbml.chemistry_table import Chemistry
from protocell.sbml.hierarchy import read_flat
from protocell.sbml.translation import Translation


def read_sbml(
    path: PathLike,
    *,
    system_size: float | Literal["units"] | None = None,
    growing: Sequence[str] | None = None,
    unlimited: Sequence[str] = (),
    combinatorial: bool | None = None,
    **tables: Any,
) -> Model:
    """Take a model's chemistry from an SBML file of Level 2 or 3.

    Parameters
    ----------
    path : str or os.PathLike
        The SBML file.
    system_size : float or "units", optional
        The number of molecules in one unit of the file's amounts. Initial counts are scaled and
        rounded, and the laws are scaled so that the rate equations stay those of the file. With
        "units" it is read from the file, so that moles become molecules. By default amounts are
        taken as counts.
    growing : sequence of str, optional
        The compartments that grow in proportion to the cell's volume, starting from their sizes
        in the file. The others keep their sizes, so a law that reads no growing compartment does
        not depend on the volume.
    unlimited : sequence of str, optional
        Species that reactions neither use up nor make, such as a placeholder named Source.
    combinatorial : bool, optional
        Whether to read the law k A^2 of a reaction ``2 A -> ...`` as k A (A - 1), and likewise for
        higher powers. By default such a law is kept, with a warning.
    **tables
        Any arguments of `Model`, to add to the file's. To change a value that the file gives,
        call `with_values` on the result.

    Returns
    -------
    Model
        The file's chemistry with the added tables. It no longer needs the file.

    Raises
    ------
    ModelError
        If the file is not valid, cannot be simulated stochastically, or uses a feature that is
        not supported.

    Warns
    -----
    ProtocellWarning
        If something in the file has no effect, or if the model or its noise may differ from what
        the file means.

    Examples
    --------
    >>> from protocell import Model, Reaction
    >>> from protocell.sbml import read_sbml, write_sbml
    >>> write_sbml(Model(species={"X": 10}, reactions=[Reaction("X -> 2 X", rate=1)]), "growth.xml")
    >>> read_sbml("growth.xml", division={"species": "X"})
    <Model 'model': X=10; 1 reaction; division by threshold>
    """
    chemistry = Chemistry(
        file=os.fspath(path),
        system_size=system_size,
        growing=growing,
        unlimited=unlimited,
        combinatorial=combinatorial,
    )
    model, messages = import_model(chemistry, tables)
    for message in messages:
        warnings.warn(f"{path}: {message}", ProtocellWarning, stacklevel=2)
    return model


@collector_paused()
def import_model(chemistry: Chemistry, added: Mapping[str, Any]) -> tuple[Model, list[str]]:
    """Return the model and its warnings. An error names the SBML file only if it lies there."""
    growing = tuple(dict.fromkeys(chemistry.growing or ()))
    try:
        document, slips = read_flat(chemistry.file)
        translation = Translation(document.getModel(), chemistry, set(map(keyword, added)))
        model = translation.model()
    except ModelError as error:
        raise error.within(file=chemistry.file) from None
    if added:
        model = Model(**_merged(model, added))
    try:
        model = model.with_values(chemistry.set) if chemistry.set else model
    except ModelError as error:
        raise error.within("chemistry", "set") from None
    dynamics, messages = model.dynamics, slips + translation.warnings
    in_laws = translation.compartments_in_laws
    if growing:
        founder = dynamics.first_state()
        model = model.with_values({translation.reference_volume: float(dynamics.volume(founder))})
        messages += [
            f"no law reads the size of {quoted(name)}, or a concentration in it, so its growth "
            "changes no propensity. Remove it from growing, or put its size in the laws."
            for name in growing
            if name not in in_laws
        ]
    elif (
        chemistry.growing is None
        and in_laws
        and dynamics.geometry.law != "constant"
        and not translation.sets_volume
    ):
        messages.append(
            "the cell grows, but the compartments in its imported laws keep their sizes. Give "
            f"growing = {quoted(in_laws)} to let them grow with it, or growing = []."
        )
    return model, messages + dynamics.warnings()


def _checked_medium(given: Mapping[str, Any] | Medium, imported: Model) -> Medium:
    try:
        medium = given if isinstance(given, Medium) else Medium(**given)
    except ModelError as error:
        raise error.within("medium") from None
    for name in medium.species:
        if any(name in getattr(imported, table) for table in NAMED_TABLES):
            raise ModelError(
                "the SBML file has this name too, and all that the file has is inside each cell. "
                "Choose another name, and add a reaction that exchanges the two.",
                ("medium", "species", name),
            )
    return medium


def _merged(model: Model, added: Mapping[str, Any]) -> dict[str, Any]:
    """Add tables to a model's own. A value of the wrong type is left for `Model` to refuse."""
    tables, seen = model.to_dict(), set()
    for given, value in added.items():
        key = keyword(given)
        if key in seen:
            raise ModelError(f"the table {quoted(key)} is given twice. Remove one.")
        seen.add(key)
        if key in ("reactions", "events") and isinstance(value, list | tuple):
            # The added ones come first, so that messages number them as their own file does.
            value = [*value, *tables.get(key, ())]
        elif key in NAMED_TABLES and isinstance(value, Mapping):
            for name in value:
                if any(name in getattr(model, table) for table in NAMED_TABLES):
                    raise ModelError(
                        "the SBML file has this name too. Choose another or, to change the file's "
                        "value, move it to [chemistry.set] (in Python, use with_values).",
                        (key, name),
                    )
            value = {**tables.get(key, {}), **value}
        elif key == "medium" and isinstance(value, Mapping | Medium):
            value = _checked_medium(value, model)
        elif key == "partition" and isinstance(value, Mapping | Partition):
            try:
                value = value if isinstance(value, Partition) else Partition(**value)
            except ModelError as error:
                raise error.within(key) from None
            value = value.replace(species={**model.partition.species, **value.species})
        tables[key] = value
    return tables
