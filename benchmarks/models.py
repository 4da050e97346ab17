"""The models that are timed, as files for us and as rate laws for the peers."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from protocell import Model, timecourse
from protocell.expressions.expression import evaluate

ROOT = Path(__file__).parent.parent
ONE_GMM = ROOT / "examples" / "one_gmm.toml"
OUTSIDE = ROOT.parent / "shared"
VILAR = OUTSIDE / "sbml" / "vilar2002_oscillator_BIOMD0000000035.xml"
EGFR = OUTSIDE / "networks" / "egfr_net.xml.xz"

# Reactants, products, and a mass-action constant or a whole law.
Law = tuple[list[str], list[str], float | str]


@dataclass(frozen=True)
class Network:
    """One cell's chemistry with no division, for a peer to run until a time.

    `events` is the mean number of reactions by then; None if each one adds a molecule, so that
    they can be counted exactly.
    """

    species: dict[str, int]
    laws: list[Law]
    until: float
    events: float | None = None


def replicator(law: Callable[[float], float | str], until: float) -> Network:
    """The one-replicator model, with its laws in the cheapest form that a peer can take."""
    laws: list[Law] = [(["X"], ["X", "X"], law(600.0)), (["X"], ["X", "C"], law(500.0))]
    return Network({"X": 1200, "C": 1000}, laws, until)


SURFACE = replicator(lambda k: f"{k * 200 ** (1 / 3)} * X / C ^ {1 / 3}", 0.09)
BULK = replicator(lambda k: f"{k * 200} * X / C", 20.0)
BARE = replicator(lambda k: k, 0.0135)


def written_laws(model: Model, until: float) -> Network:
    """The network of a model whose laws are all a constant times a product of counts."""
    # SBML may name a catalyst in the law alone, so the law says what the reactants are. It is
    # computed with each count in turn at 2 and the rest at 1, then with all at 1, and all at 3.
    names = list(model.species)
    states = np.hstack([1 + np.eye(len(names)), np.tile([1.0, 3.0], (len(names), 1))])
    lookup = model.dynamics.lookup(dict(zip(names, states, strict=True)))
    laws: list[Law] = []
    for channel in model.dynamics.channels:
        fluxes = np.broadcast_to(evaluate(channel.mean_field, lookup), len(names) + 2)
        rate, reactants = float(fluxes[-2]), Counter(channel.reactants)
        raised = np.flatnonzero(fluxes[:-2] > rate)
        reactants |= {names[i]: round(math.log2(fluxes[i] / rate)) for i in raised}
        if not math.isclose(fluxes[-1], rate * 3 ** reactants.total()):
            raise ValueError(f"{channel.label} is not mass action, so the peers cannot take it.")
        products = reactants + Counter(channel.changes)
        laws.append((list(reactants.elements()), list(products.elements()), rate))
    used = {name for reactants, products, _ in laws for name in reactants + products}
    species = {name: int(model.values[name]) for name in model.species if name in used}
    return Network(species, laws, until)


def mass_action(path: Path, until: float) -> Network:
    """The network of such a model's file, with the mean number of reactions that we fire."""
    model = Model.load(path)
    events = timecourse(model, until=until, points=2, replicates=16, seed=1).reactions / 16
    return replace(written_laws(model, until), events=events)


def write_toml(model: Model, path: Path) -> Path:
    """Write a model file, in which each table is an inline one."""

    def text(value: object) -> str:
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{key} = {text(item)}' for key, item in value.items())}}}"
        if isinstance(value, list | tuple):
            return "[\n" + ",\n".join(map(text, value)) + "\n]"
        return json.dumps(value)

    path.write_text("".join(f"{key} = {text(part)}\n" for key, part in model.to_dict().items()))
    return path


def edited(folder: Path, name: str, old: str, new: str) -> Path:
    """one_gmm.toml with one piece of text replaced."""
    (folder / name).write_text(ONE_GMM.read_text().replace(old, new))
    return folder / name


def random_network(folder: Path, species: int = 100, reactions: int = 500) -> Path:
    """A ring of conversions and random reversible exchanges, which stays near equal counts."""
    rng = np.random.default_rng(1)
    laws = [(f"S{i} -> S{(i + 1) % species}", 1.0) for i in range(species)]
    while len(laws) < reactions:
        a, b, c, d = rng.choice(species, 4, replace=False)
        laws += [(f"S{a} + S{b} -> S{c} + S{d}", 0.01), (f"S{c} + S{d} -> S{a} + S{b}", 0.01)]
    lines = ["[species]", *(f"S{i} = 100" for i in range(species))]
    lines += [f'[[reactions]]\nequation = "{equation}"\nrate = {rate}' for equation, rate in laws]
    (folder / "network.toml").write_text("\n".join(lines))
    return folder / "network.toml"
