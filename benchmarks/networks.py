"""Large networks: the cost of starting, and of an event against a bare loop and the peers."""

from __future__ import annotations

import lzma
import runpy
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import models, ours
from benchmarks.ours import Cost, cpu_seconds
from benchmarks.peers import peer_costs
from benchmarks.table import Row, Value
from protocell import Model, Protocell, Reaction
from protocell.library import gard_model
from protocell.sbml import read_sbml

# Reactants and products as positions in a list of counts, and a mass-action constant.
NumberedLaw = tuple[Sequence[int], Sequence[int], float]

_PROBE_EVENTS = 2_000_000
_EGFR_PEERS = ("rebop sparse", "libroadrunner", "COPASI direct", "COPASI Gibson-Bruck")
_EGFR_SPAN, _EGFR_PEERS_SHARE = 10.0, 0.01


def numbered_model(counts: Sequence[int], laws: Sequence[NumberedLaw]) -> Model:
    """A network of the probe's, whose laws all have distinct reactants."""

    def side(species: Sequence[int]) -> str:
        return " + ".join(f"S{index}" for index in species)

    return Model(
        species={f"S{index}": count for index, count in enumerate(counts)},
        reactions=[Reaction(f"{side(left)} -> {side(right)}", rate=k) for left, right, k in laws],
    )


def _life(model: Model, until: float) -> Cost:
    """The faster of two runs of one cell. As for the others, making its tables is not timed."""
    Protocell(model, seed=1).grow(until=until / 1000)  # compiles
    cells = [Protocell(model, seed=1) for _ in range(2)]
    seconds = min(cpu_seconds(lambda cell=cell: cell.grow(until=until)) for cell in cells)
    return Cost(seconds, 0, cells[0].reactions)


def time_against_probe(
    script: Path, scale: float, names: Sequence[str] = ("ring", "polymer", "catalytic")
) -> Iterator[Row]:
    """Each of the probe's networks, up to the time at which the probe has fired its events."""
    probe, events = runpy.run_path(str(script)), round(_PROBE_EVENTS * scale)
    for name in names:
        counts, laws = probe[name]()
        bare, until = probe["measure"](counts, laws, events)
        cost = _life(numbered_model(counts, laws), until)
        if abs(cost.events / events - 1) > 0.05 + 6 / events**0.5:
            raise RuntimeError(
                f"The probe fired {events:,} reactions where we fire {cost.events:,}, so the two "
                f"ran different {name} networks. Correct numbered_model in benchmarks/networks.py."
            )
        label = f"{name.capitalize()}, {len(counts):,} species and {len(laws):,} reactions"
        times = {"protocell": Value(cost.per_event, "ns"), "bare loop": Value(bare, "ns")}
        ratio = Value(cost.per_event / bare, "×")
        yield Row(f"{label}: time over that of a bare loop", ratio, times)


def time_egfr(archive: Path, folder: Path, scale: float) -> Iterator[Row]:
    """All start from the state at time 10, by when the receptors have formed many complexes."""
    (path := folder / "egfr.xml").write_bytes(lzma.decompress(archive.read_bytes()))
    model, span = read_sbml(path, combinatorial=False), _EGFR_SPAN * scale
    model = model.with_values(Protocell(model, seed=1).grow(until=span).counts)
    cost = _life(model, span)

    short = span * _EGFR_PEERS_SHARE
    events = Protocell(model, seed=1).grow(until=short).reactions
    network = replace(models.written_laws(model, short), events=max(events, 1))
    peers = peer_costs(network, 1, _EGFR_PEERS, is_checked=scale == 1)
    label = f"EGFR, {len(model.species):,} species and {len(model.reactions):,} reactions from SBML"
    yield Row(label, Value(cost.per_event, "ns"))
    speed_up = Value(min(peers.values()) / cost.per_event, "×")
    times = {name: Value(nanoseconds, "ns") for name, nanoseconds in peers.items()}
    yield Row("Speed-up over the fastest other simulator", speed_up, times)


def custom_laws(reactions: int) -> Model:
    """Conversions whose laws have four shapes, each law with its own species and constants."""
    shapes = (
        "{k} * {a} / ({h} + {a})",
        "{k} * {a} * hill({b}, {h}, 2)",
        "{k} * {a} / (1 + {b} / {h})",
        "{k} * {a} * {c} / ({h} * (1 + {b} / 50) + {a})",
    )
    random, names = np.random.default_rng(1), [f"S{i}" for i in range(max(reactions // 3, 4))]
    listed = []
    for number in range(reactions):
        a, b, c, product = random.choice(names, 4, replace=False)
        k, h = random.uniform((0.5, 20), (2, 200)).round(4)
        law = shapes[number % len(shapes)].format(a=a, b=b, c=c, k=k, h=h)
        listed.append(Reaction(f"{a} -> {product}", propensity=law))
    return Model(species=dict.fromkeys(names, 100), reactions=listed)


def mass_action_laws(reactions: int) -> Model:
    """Catalysed conversions among a ninth as many species."""
    random, species = np.random.default_rng(1), max(reactions // 9, 3)
    triples = (random.choice(species, 3, replace=False) for _ in range(reactions))
    laws = [([a, c], [b, c], round(random.uniform(1e-4, 1e-3), 7)) for a, b, c in triples]
    return numbered_model([100] * species, laws)


def piecewise_table(pieces: int) -> Model:
    """A gene whose rate is read from a table of the time of day."""
    rates = np.random.default_rng(1).uniform(1, 100, pieces).round(2)
    cases = (f"{k}, mod(time, 24) < {24 * n / pieces:g}" for n, k in enumerate(rates[:-1], 1))
    table = f"piecewise({', '.join(cases)}, {rates[-1]})"
    reactions = [Reaction("-> X", propensity=table), Reaction("X ->", rate=1)]
    return Model(species={"X": 0}, reactions=reactions)


COLD_STARTS: tuple[tuple[str, Callable[[int], Model], int], ...] = (
    ("{:,} custom laws", custom_laws, 300),
    ("{:,} custom laws", custom_laws, 1500),
    ("{:,} mass-action reactions", mass_action_laws, 9000),
    ("a piecewise table of {:,} pieces", piecewise_table, 48),
    ("GARD with {:,} types", lambda types: gard_model(types, seed=1), 100),
)


def time_cold_starts(folder: Path, scale: float) -> Iterator[Row]:
    for label, build, full in COLD_STARTS:
        size = max(round(full * scale**0.5), 2)  # the root keeps the sizes apart in a tiny run
        path = models.write_toml(build(size), folder / "cold.toml")
        command = ("timecourse", path, "--no-plots", "--seed", 1, "--threads", 1, "--until", 1e-6)
        with tempfile.TemporaryDirectory() as empty:
            cold, again = (ours.process(*command, out="a.csv", PROTOCELL_CACHE=empty) for _ in "12")
        yield Row(
            f"Start-up with an empty kernel cache, for {label.format(size)}",
            Value(cold.seconds, "s"),
            {"again": Value(again.seconds, "s")},
        )
