"""Other simulators' cost per reaction event: the simulation call alone, at its best of three."""

from __future__ import annotations

import itertools
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.models import Network
from protocell import Model, Reaction
from protocell.sbml import write_sbml

Run = Callable[[], Mapping[str, float]]  # simulates, and returns the final counts


def _rebop(network: Network, *, sparse: bool) -> Run:
    import rebop

    system = rebop.Gillespie()
    for reactants, products, law in network.laws:
        system.add_reaction(law, reactants, products)

    def run() -> Mapping[str, float]:
        result = system.run(network.species, network.until, 1, rng=1, sparse=sparse)
        return {name: float(result[name].values[-1]) for name in network.species}

    return run


def _roadrunner(network: Network) -> Run:
    import roadrunner

    reactions = [
        Reaction(
            f"{' + '.join(reactants)} -> {' + '.join(products)}",
            propensity=law if isinstance(law, str) else " * ".join([str(law), *reactants]),
        )
        for reactants, products, law in network.laws
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_sbml(Model(species=network.species, reactions=reactions), Path(folder) / "model.xml")
        runner = roadrunner.RoadRunner(str(Path(folder) / "model.xml"))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False

    def run() -> Mapping[str, float]:
        runner.reset()
        runner.integrator.seed = 1
        runner.simulate(0, network.until, 2)
        return {name: runner[name] for name in network.species}

    return run


def _copasi(network: Network, method: str) -> Run:
    """For mass action at a steady pace of events. The laws are COPASI's own, its fastest form.

    Starting a run can take a minute, which must not be timed, so each call continues the last.
    """
    import COPASI

    data = COPASI.CRootContainer.addDatamodel()
    model = data.getModel()
    model.setQuantityUnit("#", COPASI.CCore.Framework_ParticleNumbers)
    model.createCompartment("cell", 1.0)
    species = {name: model.createMetabolite(name, "cell", n) for name, n in network.species.items()}
    for number, (reactants, products, law) in enumerate(network.laws):
        reaction = model.createReaction(f"R{number}")
        reaction.setReversible(False)
        for name in reactants:
            reaction.addSubstrate(species[name].getKey())
        for name in products:
            reaction.addProduct(species[name].getKey())
        reaction.setFunction("Mass action (irreversible)")
        reaction.setParameterValue("k1", law)
        for name in reactants:
            reaction.addParameterObject("substrate", species[name])
    model.compileIfNecessary()
    model.updateInitialValues(COPASI.CCore.Framework_Concentration)

    task = data.getTask("Time-Course")
    task.setMethodType(getattr(COPASI.CTaskEnum, f"Method_{method}"))
    task.getProblem().setDuration(network.until)
    task.getProblem().setStepNumber(1)
    settings = task.getMethod().getParameter
    settings("Max Internal Steps").setIntValue(2**31 - 1)
    settings("Use Random Seed").setBoolValue(True)
    if not task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT):
        raise RuntimeError(f"COPASI refused the model: {COPASI.CCopasiMessage.getAllMessageText()}")
    task.processStart(True)
    ends = itertools.count(network.until, network.until)

    def run() -> Mapping[str, float]:
        if not task.processStep(next(ends)):
            raise RuntimeError(f"COPASI failed: {COPASI.CCopasiMessage.getAllMessageText()}")
        model.getMathContainer().pushAllTransientValues()
        return {name: one.getValue() for name, one in species.items()}

    return run


def _bioscrape(network: Network) -> Run:
    from bioscrape.random import py_seed_random
    from bioscrape.simulator import py_simulate_model
    from bioscrape.types import Model as Scraped

    def renamed(text: str) -> str:  # sympy, which reads its laws, has other uses for C
        return text.replace("C", "Lipid")

    def kind(law: float | str) -> tuple[str, dict[str, float | str]]:
        return (
            ("general", {"rate": renamed(law)})
            if isinstance(law, str)
            else ("massaction", {"k": law})
        )

    reactions = [
        (list(map(renamed, reactants)), list(map(renamed, products)), *kind(law))
        for reactants, products, law in network.laws
    ]
    counts = {renamed(name): count for name, count in network.species.items()}
    model = Scraped(species=list(counts), reactions=reactions, initial_condition_dict=counts)

    def run() -> Mapping[str, float]:
        py_seed_random(1)
        result = py_simulate_model(np.array([0.0, network.until]), Model=model, stochastic=True)
        return {name: result[renamed(name)].iloc[-1] for name in network.species}

    return run


PEERS: dict[str, Callable[[Network], Run]] = {
    "rebop dense": lambda network: _rebop(network, sparse=False),
    "rebop sparse": lambda network: _rebop(network, sparse=True),
    "libroadrunner": _roadrunner,
    "bioscrape": _bioscrape,
    "COPASI direct": lambda network: _copasi(network, "directMethod"),
    "COPASI Gibson-Bruck": lambda network: _copasi(network, "stochastic"),
}
_USUAL = ("rebop dense", "rebop sparse", "libroadrunner", "bioscrape")


def peer_costs(
    network: Network, scale: float, peers: Iterable[str] = _USUAL, *, is_checked: bool = True
) -> dict[str, float]:
    """Nanoseconds per event for each peer. `scale` shortens the timed runs."""
    if network.events and is_checked:
        _check_events(network, network.events)
    events = network.events and network.events * scale
    network = replace(network, until=network.until * scale, events=events)
    costs = {}
    for name in peers:
        with warnings.catch_warnings(action="ignore"):
            run = PEERS[name](network)
            costs[name] = min(_cost(run, network) for _ in range(3))
    return costs


def _check_events(network: Network, expected: float) -> None:
    """Count a peer's events in an untimed run, since the timed ones are credited with ours."""
    laws = [(reactants, [*products, "fired"], law) for reactants, products, law in network.laws]
    counting = Network({**network.species, "fired": 0}, laws, network.until)
    fired = _rebop(counting, sparse=True)()["fired"]
    if abs(fired / expected - 1) > 0.05:
        raise RuntimeError(
            f"rebop fired {fired:,.0f} reactions where we fire {expected:,.0f}, so it was given "
            "another model. Correct the laws in benchmarks/models.py."
        )


def _cost(run: Run, network: Network) -> float:
    started = time.perf_counter()
    counts = run()
    seconds = time.perf_counter() - started
    events = network.events or sum(counts.values()) - sum(network.species.values())
    return seconds / events * 1e9
