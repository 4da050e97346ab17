"""Fingerprints of a sweep's `measure`, which tell whether a later call uses the same one."""

from __future__ import annotations

import copyreg
import dis
import functools
import hashlib
import itertools
import secrets
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any


def code_fingerprint(measure: object) -> str:
    """A function's name and a hash of its own code. Existing sweep folders hold this text."""
    queue, parts = [getattr(measure, "__code__", None)], []
    for item in queue:
        if isinstance(item, CodeType):
            parts += [item.co_code.hex(), *item.co_names]
            queue += item.co_consts
        else:
            parts.append(repr(sorted(map(repr, item)) if isinstance(item, frozenset) else item))
    name = getattr(measure, "__qualname__", type(measure).__name__)
    return f"{name} {_hash(parts)}"


def values_fingerprint(measure: object) -> str:
    """A hash of the values that a measure holds besides its code; empty for a plain function.

    Those are its default arguments, the variables that it closes over, the function and arguments
    of a partial, and the attributes of a callable object or of a method's owner.
    """
    try:
        if isinstance(measure, FunctionType) and not any(_bound_values(measure)):
            return ""
        return _hash(_describe(measure, ()))
    except Exception:  # it holds something that cannot be compared, so it equals no other measure
        return secrets.token_hex(6)


def _hash(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _describe(value: Any, outer: tuple[int, ...]) -> object:
    """Describe a value as nested lists of text, which are equal whenever the values are.

    Pickles would not do, because they depend on which strings are the same object. `outer` holds
    the ids of the enclosing values, to detect cycles.
    """
    if id(value) in outer:
        return ["cycle", outer.index(id(value))]

    def each(*items: Any) -> list[object]:
        return [_describe(item, (*outer, id(value))) for item in items]

    kind = type(value)
    if kind in (type(None), bool, int, float, complex, str):
        return repr(value)
    if kind in (bytes, bytearray):
        return hashlib.sha256(value).hexdigest()
    if kind in (list, tuple, dict):
        return [kind.__name__, each(*(value.items() if kind is dict else value))]
    if kind in (set, frozenset):
        return ["set", sorted(map(repr, each(*value)))]
    if kind is FunctionType:
        return [code_fingerprint(value), value.__code__.co_varnames, each(*_bound_values(value))]
    if kind is MethodType:
        return ["method", each(value.__func__, value.__self__, _class_body(value.__self__))]
    if kind is functools.partial:
        return ["partial", each(value.func, value.args, sorted(value.keywords.items()))]
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):
        return value.__qualname__
    reduce = copyreg.dispatch_table.get(kind)
    state = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(state, str):  # the name of a global, such as a built-in or a cached function
        return [state, each(getattr(value, "__module__", ""), getattr(value, "__wrapped__", None))]
    parts = [list(part) if isinstance(part, Iterator) else part for part in state]
    return each(parts, _class_body(value) if callable(value) else None)


def _class_body(owner: object) -> list[tuple[str, object]]:
    """The methods and plain constants that an object gets from its class."""
    kind = owner if isinstance(owner, type) else type(owner)
    return [
        (name, member)
        for base in kind.__mro__
        for name, member in vars(base).items()
        if isinstance(member, FunctionType | int | float | str | tuple)
        and (name == "__call__" or not name.startswith("__"))
    ]


def _bound_values(function: FunctionType) -> tuple[Any, ...]:
    """A function's default arguments, and the closure variables that can affect its result."""
    code = function.__code__
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = {
        name: cell.cell_contents
        for name, cell in cells
        if not (type(cell.cell_contents) is list and _only_appends(code, name))
    }
    return function.__defaults__, function.__kwdefaults__, closure


def _only_appends(code: CodeType, name: str) -> bool:
    """Whether a variable is used only as in ``log.append(x)``, which cannot affect the result."""
    if any(isinstance(inner, CodeType) and name in inner.co_freevars for inner in code.co_consts):
        return False
    return all(
        following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval == "append"
        for step, following in itertools.pairwise(dis.get_instructions(code))
        if step.opname == "LOAD_DEREF" and step.argval == name
    )
