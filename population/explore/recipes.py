"""The command and the Python that repeat what is on the screen."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from population.explore.controls import USUAL, as_text
from population.explore.plans import Plan
from population.explore.running import Result
from population.explore.sources import Source, short_digest
from population.regimes import Free
from population.sweeps.given import is_saved_run, still_applying
from population.sweeps.settings import is_path


def command(result: Result, color: str) -> str:
    """Lines for a POSIX shell, which make the run and draw its tree."""
    lines, folder = [], _path(result.source)
    if result.plan:
        words = ["protocell", "run", folder, *_flags(result.plan)]
        digest = short_digest(repr((words, result.plan.model.to_dict())))  # one folder for each run
        folder = f"runs/{result.source.name}-{digest}"
        lines.append([*words, "--out", folder])
    lines.append(["protocell", "plot", folder, "--color", color, "--out", "tree.png"])
    return "\n".join(map(shlex.join, lines))


def _path(source: Source) -> str:
    text = source.path.as_posix()
    return f"./{text}" if text.startswith("-") else text


def _flags(plan: Plan) -> Iterator[str]:
    if plan.source.system_size is not None:
        yield from ("--system-size", as_text(plan.source.system_size))
    for name, value in plan.values.items():
        yield from ("--set", f"{name}={value}")
    in_file = still_applying(plan.model.run.to_dict(), plan.options.get("regime"))
    for name, value in plan.options.items():
        if value == in_file.get(name, USUAL.get(name)):
            continue
        if isinstance(value, bool):
            yield "--ancestors-only" if value else "--all-cells"
        else:
            yield from (f"--{name.replace('_', '-')}", as_text(value))


def python(result: Result, color: str) -> str:
    """A script that makes the run, as `genealogy`, and draws its tree."""
    path, plan = _path(result.source), result.plan
    drawing = f"genealogy.plot(color={color!r}).figure.savefig('tree.png')"
    if plan is None:
        return (
            f"from population import Genealogy\n\ngenealogy = Genealogy.load({path!r})\n{drawing}"
        )

    arguments, stop = plan.arguments()
    regime = arguments.pop("regime")
    arguments = {key: value for key, value in arguments.items() if value != USUAL.get(key)}
    imports = {"population": ["Population"], "protocell": ["Model"]}
    if not isinstance(regime, Free):
        arguments["regime"] = regime
        imports["population"].append(type(regime).__name__)
    size = plan.source.system_size
    loading = f"Model.load({path!r}{'' if size is None else f', system_size={size!r}'})"
    if is_saved_run(plan.source.path):
        loading = f"Genealogy.load({path!r}).model"
        imports["population"].append("Genealogy")
    running = [f"population.run({_keywords(stop)})"]
    if result.fault:
        imports["protocell"].append("SimulationError")
        running = [
            "try:",
            f"    {running[0]}",
            "except SimulationError as error:",
            "    print(error)",
        ]
    lines = [
        *(f"from {module} import {', '.join(sorted(names))}" for module, names in imports.items()),
        "",
        f"model = {loading}",
        *_changes(plan),
        f"population = Population(model, {_keywords(arguments)})",
        *running,
        "genealogy = population.genealogy",
        drawing,
    ]
    return "\n".join(lines)


def _keywords(arguments: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in arguments.items())


def _changes(plan: Plan) -> Iterator[str]:
    """The lines that do what --set does."""
    named = {key: value for key, value in plan.values.items() if not is_path(plan.original, key)}
    if named:
        yield f"model = model.with_values({named!r})"
    if len(named) < len(plan.values):
        yield "tables = model.to_dict()"
        yield from _edits(
            "tables", plan.original.with_values(named).to_dict(), plan.model.to_dict()
        )
        yield "model = Model(**tables)"


def _edits(name: str, old: Any, new: Any) -> Iterator[str]:
    """The statements that turn some plain data into other data."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        yield from (f"del {name}[{key!r}]" for key in old if key not in new)
        for key, value in new.items():
            yield from _edits(f"{name}[{key!r}]", old.get(key), value)
    elif old != new:
        yield f"{name} = {new!r}"
