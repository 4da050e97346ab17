"""The units of a file's amounts, and what system size they call for."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from protocell.common import limits
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.sbml.document import libsbml
from protocell.sbml.formulas import AVOGADRO

GIVE_SYSTEM_SIZE = (
    "Give a system size, the molecules for each unit of amount: system_size = {0} in [chemistry] "
    "or read_sbml, or --system-size {0}."
)
MANY_MOLECULES = 1e8  # an exact run needs about as many reactions to turn them over, or more
_MOLECULES = {"mole": AVOGADRO, "avogadro": AVOGADRO, "item": 1.0, "dimensionless": 1.0}


class Unit(NamedTuple):
    """A unit of amount.

    Attributes
    ----------
    name : str
        How messages name it.
    molecules : float
        The molecules in one of it; NaN if that is not known.
    is_declared : bool
        Whether the file names or defines it. Level 2 has moles by default.
    """

    name: str
    molecules: float
    is_declared: bool = True


def amount_units(model: Any) -> list[Unit]:
    """The different units of the species that can change, or else those of all species."""
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    every = list(model.getListOfSpecies())
    species = [s for s in every if not (s.getBoundaryCondition() or s.getConstant())] or every
    names = dict.fromkeys(s.getSubstanceUnits() or default for s in species) or [default]
    return list({unit.name: unit for unit in (_unit(model, name) for name in names)}.values())


def _unit(model: Any, name: str) -> Unit:
    if (definition := model.getUnitDefinition(name)) is None:
        if name == "substance" and model.getLevel() < 3:
            return Unit("mole", AVOGADRO, is_declared=False)
        return Unit(name or "none", _MOLECULES.get(name, math.nan), is_declared=bool(name))
    if definition.getNumUnits() != 1 or definition.getUnit(0).getExponentAsDouble() != 1:
        return Unit(quoted(name), math.nan)
    unit = definition.getUnit(0)
    kind = libsbml().UnitKind_toString(unit.getKind())
    size = unit.getMultiplier() * float(f"1e{unit.getScale()}")
    molecules = size * _MOLECULES.get(kind, math.nan)
    molecules = 1.0 if math.isclose(molecules, 1, rel_tol=5e-4) else molecules
    return Unit(kind if size == 1 else f"{size:.4g} {kind}", molecules)


def size_from_units(units: list[Unit]) -> float:
    """The system size that ``system_size = "units"`` stands for."""
    if len(units) > 1 or not 0 < units[0].molecules < math.inf:
        raise ModelError(
            "the file does not give all its amounts in one unit of moles or items. Its units are: "
            f"{', '.join(unit.name for unit in units)}. Give the system size as a number.",
            ("system_size",),
        )
    return units[0].molecules


def advice(units: list[Unit], amounts: Collection[float]) -> str:
    """A sentence that proposes a system size for these initial amounts, in the file's units."""
    true_size = units[0].molecules if len(units) == 1 and units[0].molecules != 1 else math.nan
    largest = max(amounts, default=0)
    if 1 <= largest * true_size <= MANY_MOLECULES or (true_size > 0 and not largest):
        return (
            f'Give system_size = "units" in [chemistry] or read_sbml, or --system-size units, to '
            f"read {true_size:.4g} molecules for each unit of amount from the file."
        )
    proposal = GIVE_SYSTEM_SIZE.format(f"{practical_size(amounts):g}")
    if not (units[0].is_declared and largest * true_size > MANY_MOLECULES):
        return proposal
    return (
        f'{proposal} The true size, system_size = "units", gives up to {largest * true_size:.2g} '
        "molecules, which is too many to simulate one by one."
    )


def practical_size(amounts: Collection[float]) -> float:
    """A power of ten that gives the scarcest species 10 molecules, if the most abundant allows."""
    if not (present := [amount for amount in amounts if 0 < amount < math.inf]):
        return 1000
    size = min(max(10 / min(present), 100 / max(present)), MANY_MOLECULES / 100 / max(present))
    return float(10.0 ** math.ceil(math.log10(min(size, limits.COUNT**2)) - 1e-9))
