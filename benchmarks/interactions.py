"""What it costs for cells to share a medium, to meet, and to be acted on.

Each figure is the CPU time of calls on one thread, once their code has been compiled.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks.models import ONE_GMM, Law, Network
from benchmarks.ours import Cost, cpu_seconds
from benchmarks.peers import peer_costs
from benchmarks.table import Row, Value
from population import Moran, Population
from protocell import Encounter, Medium, Model

_LIPIDS_PER_CELL = 1400  # the mean C of the living cells of one_gmm.toml


def _grow(model: Model, founders: int = 1, regime: Any = "free", **stop: Any) -> Cost:
    Population(model, 2, seed=1).run(**{**stop, "max_cells": 8, "until": 0.01})  # compiles
    population = Population(model, founders, seed=1, regime=regime, threads=1)
    seconds = cpu_seconds(lambda: population.run(**stop))
    return Cost(seconds, 0, int(population.genealogy["reactions"].sum()))


def _ratio(label: str, cost: Cost, usual: Cost, names: tuple[str, str]) -> Row:
    related = {name: Value(c.seconds, "s") for name, c in zip(names, (cost, usual), strict=True)}
    return Row(label, Value(cost.seconds / usual.seconds, "×"), related)


def _in_vessel(model: Model, volume: float) -> Model:
    counts = {name: round(amount * volume) for name, amount in model.buffered.items()}
    return model.replace(buffered={}, medium=Medium(volume=volume, species=counts))


def _small_cells() -> Model:
    model = Model.load(ONE_GMM).with_values(X=60, C=50)
    return model.replace(container=model.container.replace(shape=1))


def time_medium(scale: float) -> Iterator[Row]:
    model, cells = Model.load(ONE_GMM), round(100_000 * scale)
    buffered = _grow(model, max_cells=cells)
    shared, tenfold = (
        _grow(_in_vessel(model, 2 * _LIPIDS_PER_CELL * count / 500), max_cells=count)
        for count in (cells, 10 * cells)
    )
    costs = {"medium": Value(shared.per_event, "ns"), "buffered": Value(buffered.per_event, "ns")}
    label = f"`one_gmm.toml` to {cells:,} in a medium: cost of a reaction over that if buffered"
    yield Row(label, Value(shared.per_event / buffered.per_event, "×"), costs)
    yield _ratio("Ten times the cells: time over that", tenfold, shared, ("ten times", "once"))


def time_exact_medium(scale: float) -> Iterator[Row]:
    """Undivided small cells, whose laws are plain mass action, against the same written out."""
    cells, until, volume = 1000, 0.002 * scale, 1000
    model = _in_vessel(_small_cells(), volume).replace(division={"rule": "none"})
    population = Population(model, cells, seed=1, tolerance=0, threads=1)
    Population(model, tolerance=0).run(until=1e-4)  # compiles
    seconds = cpu_seconds(lambda: population.run(until=until))
    ours = Cost(seconds, 0, int(population.genealogy["reactions"].sum()))

    laws: list[Law] = []
    species = {name: int(model.values[name]) for name in "PL"}
    for index in range(cells):
        x, c = f"X{index}", f"C{index}"
        species |= {x: 60, c: 50}
        laws += [([x, "P"], [x, x], 1 / volume), ([x, "L"], [x, c], 1 / volume)]
    flat = Network(species, laws, until, ours.events)
    peer = peer_costs(flat, 1, ["rebop sparse"], is_checked=scale == 1)["rebop sparse"]
    times = {"protocell": Value(ours.per_event, "ns"), "rebop sparse": Value(peer, "ns")}
    yield Row(
        "Tolerance 0, 1,000 cells: speed-up over rebop", Value(peer / ours.per_event, "×"), times
    )


def time_actions(scale: float) -> Iterator[Row]:
    model, cells = _small_cells(), round(300_000 * scale)
    plain = _grow(model, max_cells=cells)
    watched = _grow(model, max_cells=cells, on_division=lambda *_: None)
    label = f"{cells:,} small cells with an empty callback: time over that without"
    yield _ratio(label, watched, plain, ("with", "without"))

    cells = round(1_000_000 * scale)
    Population(model, seed=1).remove(0)  # compiles
    population = Population(model, seed=1, threads=1)
    growing = Cost(cpu_seconds(lambda: population.run(max_cells=cells)), 0, 0)
    acting = Cost(cpu_seconds(lambda: population.remove(population.census().cells[::2])), 0, 0)
    label = f"A census of {cells:,} small cells and the removal of half: time over that of growth"
    yield _ratio(label, acting, growing, ("acting", "growth"))


def time_encounters(scale: float) -> Iterator[Row]:
    """Each cell starts one meeting in a mean lifetime, and every meeting changes both cells."""
    kinds = (("`one_gmm.toml`", Model.load(ONE_GMM), 0.00228), ("small", _small_cells(), 0.00116))
    for name, model, lifetime in kinds:
        meeting = model.replace(encounters=[Encounter(rate=1 / lifetime, outcome="mix")])
        model, meeting = (m.with_values(X=1.2 * m.values["C"]) for m in (model, meeting))
        for cells, lives in ((1000, 100 * scale), (max(round(100_000 * scale), 2), 2)):
            run = {"founders": cells, "regime": Moran(cells), "until": lives * lifetime}
            label = f"{cells:,} {name} cells that mix once in a life: time over that without"
            yield _ratio(label, _grow(meeting, **run), _grow(model, **run), ("with", "without"))
