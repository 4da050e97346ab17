"""The page's controls for one model: what there is to set, and where each starts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, get_args

from population.explore.sources import Contents, Source
from population.genealogy import Genealogy
from population.regimes import REGIMES
from population.regimes.regime import regime_settings
from population.stats.facts import non_container_species
from population.sweeps.given import still_applying
from population.sweeps.settings import is_path
from protocell import Model
from protocell.common.limits import DEFAULT_EVENTS
from protocell.model.run_options import DEFAULT_TOLERANCE, OPTIONS, Sampler, Scheme, options_for

_STOPS, _REGIME_SETTINGS = options_for("stop"), options_for("regime")
_OPTION_GROUPS = {
    "Start": ("seed", "founders"),
    "Stop at the first of": tuple(_STOPS),
    "Regime": ("regime", *_REGIME_SETTINGS),
    "Method": ("scheme", "sampler", "tolerance", "max_events", "ancestors_only"),
}
OFFERED_OPTIONS = [name for names in _OPTION_GROUPS.values() for name in names]
_CHOICES = {
    "regime": tuple(REGIMES),
    "scheme": get_args(Scheme),
    "sampler": ("", *get_args(Sampler)),
    "ancestors_only": ("false", "true"),
}
_WITHOUT_SLIDER = ("seed", "species", "max_events", *_CHOICES)
USUAL = {  # what applies unless an option says otherwise
    "founders": 1,
    "regime": "free",
    "scheme": "adiabatic",
    "tolerance": DEFAULT_TOLERANCE,
    "max_events": DEFAULT_EVENTS,
    "ancestors_only": False,
}
_FIRST_CELLS, _FIRST_TIME = 256, 100  # where a model with no stop of its own first stops
_MOST_RULES = 1000


class Control(NamedTuple):
    """One thing to set. All values are text, as on the command line.

    Attributes
    ----------
    kind : {"values", "options"}
        Whether it stands for ``--set NAME=...`` or for ``--NAME``.
    default : str
        What applies if it is left empty, if anything.
    start : str
        What it holds at first.
    slides, whole : bool
        Whether it has a slider once it holds a number, and whether that gives whole numbers.
    """

    kind: str
    name: str
    group: str
    label: str
    default: str
    start: str
    whole: bool = False
    slides: bool = True
    help: str = ""
    choices: tuple[str, ...] = ()


def as_text(value: object) -> str:
    """A value as one would type it. A number reads back as exactly the same."""
    if isinstance(value, list | tuple):
        return ",".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def is_whole(option: str) -> bool:
    return OPTIONS[option].metavar in ("N", "G")


def describe_controls(source: Source, contents: Contents) -> dict[str, Any]:
    """The controls as plain data, with what the page needs to follow a change of regime."""
    controls = [*value_controls(source, contents.model), *_option_controls(source, contents)]
    controls.sort(key=lambda control: {"Rules": 1, "Method": 2}.get(control.group, 0))
    return {
        "controls": [control._asdict() for control in controls],
        "regimes": {name: list(regime_settings(name)) for name in REGIMES},
        "hasMedium": contents.model.medium is not None,
        "poolable": non_container_species(contents.model)[:10],
    }


def value_controls(source: Source, model: Model) -> list[Control]:
    """One for each of the model's values, each number in its rules, and each name in --set."""
    groups = {
        "Parameters": model.parameters,
        "Counts in a founder": model.species,
        "Buffered amounts": model.buffered,
        "Counts in the medium": model.medium.species if model.medium else {},
    }
    found = {
        name: (group, name, value, group.startswith("Counts"))
        for group, table in groups.items()
        for name, value in table.items()
    }
    rules = (rule for rule in _rules(model.to_dict()) if is_path(model, rule[0]))
    for path, value in islice(rules, _MOST_RULES):
        found[path] = ("Rules", _label(model, path), value, path.endswith(".steps"))
    for name in source.values.keys() - found.keys():
        found[name] = ("Rules", name, "", False)
    controls = []
    for name, (group, label, value, whole) in found.items():
        default, start = as_text(value), as_text(source.values.get(name, value))
        about = f"As --set {name}=… on the command line."
        controls.append(Control("values", name, group, label, default, start, whole, help=about))
    return controls


def _rules(table: Any, path: str = "") -> Iterator[tuple[str, float | str]]:
    """The path to each number in a model's tables, and to each condition."""
    for key, value in table.items() if isinstance(table, dict) else enumerate(table, start=1):
        inner = f"{path}{key}"
        if "." in str(key) or inner == "medium.species":
            continue
        if isinstance(value, dict | list):
            yield from _rules(value, f"{inner}.")
        elif type(value) in (int, float) or "when" in inner.split("."):
            yield inner, value


def _label(model: Model, path: str) -> str:
    table, number, *keys = path.split(".")
    if table in ("events", "encounters"):
        return f"{' '.join(keys)} in {table[:-1]} {number}"
    if table != "reactions":
        return " ".join((table, number, *keys))
    reaction = model.reactions[int(number) - 1]
    return f"{' '.join(keys)} of {reaction.name or reaction.equation}"


def _option_controls(source: Source, contents: Contents) -> Iterator[Control]:
    defaults = contents.model.run.to_dict()
    starts = _starting_options(source, contents)
    for group, names in _OPTION_GROUPS.items():
        for name in names:
            default = as_text(defaults.get(name, USUAL.get(name)))
            yield Control(
                *("options", name, group, name.replace("_", " "), default),
                start=as_text(starts.get(name)),
                whole=is_whole(name),
                slides=name not in _WITHOUT_SLIDER,
                help=OPTIONS[name].help.format(regimes=", ".join(REGIMES)),
                choices=_CHOICES.get(name, ()),
            )


def _starting_options(source: Source, contents: Contents) -> dict[str, Any]:
    """The options that were given, over those of the saved run or else of the model's [run]."""
    model, saved = contents.model, contents.saved
    options = {
        "seed": 1,
        **USUAL,
        **(model.run.to_dict() if saved is None else _options_of(saved)),
    }
    options = {**still_applying(options, source.options.get("regime")), **source.options}
    if options.keys().isdisjoint(_STOPS):
        if model.dynamics.cycle.kind == "none":
            options["until"] = _FIRST_TIME
        elif options["regime"] == "free":
            options["max_cells"] = max(_FIRST_CELLS, 2 * options["founders"])
        else:
            options["generations"] = 10
    return options


def _options_of(genealogy: Genealogy) -> Mapping[str, Any]:
    """The options of a saved run, as far as the controls can hold them."""
    provenance, setup = genealogy.provenance, genealogy.provenance.setup
    settings = setup.regime.to_dict() if type(setup.regime) in REGIMES.values() else {}
    options = {name: getattr(setup, name) for name in ("seed", *_OPTION_GROUPS["Method"])}
    options |= {"founders": setup.founder_count, "regime": settings.pop("name", "free")}
    if setup.scheme != "adiabatic":
        del options["sampler"]
    return {**options, **settings, **provenance.stop}


def what_a_new_run_lacks(genealogy: Genealogy) -> str:
    """A sentence on what a saved run has that the controls cannot give; or ""."""
    setup = genealogy.provenance.setup
    parts = {
        "the contents that its founders were given": not isinstance(setup.founders, int),
        f"its own regime, {setup.regime.name}": type(setup.regime) not in REGIMES.values(),
        "sampling, so that it keeps every cell": bool(genealogy.provenance.sampling),
        "what was done to its cells from Python": bool(setup.actions.calls),
    }
    lacking = " or ".join(words for words, is_there in parts.items() if is_there)
    return lacking and f"A change starts a new run of this run's model, without {lacking}."
