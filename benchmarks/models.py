"""The models that are timed, as files for us and as rate laws for the peers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from protocell import Model, timecourse
from protocell.expressions.expression import evaluate
from protocell.model.mass_action import as_mass_action

ROOT = Path(__file__).parent.parent
ONE_GMM = ROOT / "examples" / "one_gmm.toml"
OUTSIDE = ROOT.parent / "shared"
VILAR = OUTSIDE / "sbml" / "vilar2002_oscillator_BIOMD0000000035.xml"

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


def mass_action(path: Path, until: float) -> Network:
    """The network of a file whose laws are all a constant times distinct species."""
    model = Model.load(path)
    dynamics = model.dynamics
    ones = dynamics.lookup(dict.fromkeys(model.species, 1.0))
    laws: list[Law] = []
    for channel in dynamics.channels:
        # SBML may name a catalyst in the law alone, so the law says what the reactants are.
        law = as_mass_action(channel, dynamics).mass_action
        if law is None:
            raise ValueError(f"{channel.label} is not mass action, so the peers cannot take it.")
        reactants = Counter(law.molecules)
        products = reactants + Counter(channel.changes)
        rate = float(evaluate(channel.propensity, ones))
        laws.append((list(reactants.elements()), list(products.elements()), rate))
    used = {name for reactants, products, _ in laws for name in reactants + products}
    species = {name: int(model.values[name]) for name in model.species if name in used}
    events = timecourse(model, until=until, points=2, replicates=16, seed=1).reactions / 16
    return Network(species, laws, until, events)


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
