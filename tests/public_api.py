"""Which names are public. test_promises.py pins them, and docs/conf.py documents them."""

import dataclasses
import functools
import importlib
import inspect
from inspect import Parameter

from pydantic import BaseModel

from population import Census, Genealogy, Regime

MODULES = (
    "protocell",
    "protocell.library",
    "protocell.ode",
    "protocell.sbml",
    "population",
    "population.stats",
    "population.plots",
    "population.report",
    "population.paper",
)


def exports(module_name):
    """The public objects of a module, by name."""
    module = importlib.import_module(module_name)
    return {name: getattr(module, name) for name in module.__all__}


def is_ours(cls):
    return inspect.isclass(cls) and cls.__module__.split(".")[0] in MODULES


def signature(thing):
    """A signature with no annotations, so that it reads the same under any Python."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        positional = inspect.getfullargspec(thing.__init__).args
        parameters = [
            Parameter(
                name,
                Parameter.POSITIONAL_OR_KEYWORD if name in positional else Parameter.KEYWORD_ONLY,
                default=Parameter.empty if field.is_required() else field.default,
            )
            for name, field in thing.model_fields.items()
        ]
    else:
        listed = inspect.signature(thing).parameters.values()
        parameters = [p.replace(annotation=p.empty) for p in listed if p.name != "self"]
    return str(inspect.Signature(parameters))


def is_called_by_users(thing):
    """Users catch errors and read results, so the constructors of those are not public."""
    if not inspect.isclass(thing):
        return callable(thing)
    is_result = dataclasses.is_dataclass(thing) and not issubclass(thing, Regime)
    return not (is_result or issubclass(thing, Exception) or thing in (Genealogy, Census, Regime))


def members(cls):
    """A class's public methods and properties, by name, each as its underlying function.

    Those that it inherits from this project's classes count, even from a private class. Those of
    regimes and errors serve the engine, and do not count; nor does one that says "Not public".
    """
    if issubclass(cls, Regime | Exception):
        return {}
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= {name: _function(member) for name, member in vars(base).items()}
    return {
        name: function
        for name, function in found.items()
        if inspect.isfunction(function)
        and not name.startswith("_")
        and name != "model_post_init"  # pydantic's
        and "Not public" not in (function.__doc__ or "")
    }


def _function(member):
    if isinstance(member, property):
        return member.fget
    if isinstance(member, functools.cached_property):
        return member.func
    return member.__func__ if isinstance(member, classmethod | staticmethod) else member
