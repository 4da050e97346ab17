"""The decorators through which this project compiles with numba.

fastmath is off, so a result is the same in a SIMD lane as in scalar code, and on any processor
(except for sin, cos and tanh, which use the system's library). Reference counting is off too, so
compiled code may index arrays but not allocate them.
"""

from __future__ import annotations

import hashlib
import inspect
import linecache
import sys
import threading
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba

from protocell.compiler.cache import cache_on_disk, numba_internals, source_digest
from protocell.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_DOUBLES = numba.types.CPointer(numba.float64)
STEP_SIGNATURE = numba.void(_DOUBLES, _DOUBLES, numba.int64, numba.int64, numba.int64)
_compiling = threading.Lock()


def _refuse_without_compiler(*_: Any) -> NoReturn:
    raise InputError(
        "numba's compiler is turned off by NUMBA_DISABLE_JIT, and protocell cannot simulate "
        "without it. Unset that environment variable (or disable_jit in .numba_config.yaml), "
        "and start again."
    )


def helper(function: F) -> F:
    """Compile a function that only compiled code may call."""
    return cast(F, numba.njit(**_OPTIONS, **_NO_WRAPPERS)(function))


def inlined(function: F) -> F:
    """Compile a helper into its callers, as anything in a vectorised loop must be."""
    return cast(F, numba.njit(**_OPTIONS, **_NO_WRAPPERS, forceinline=True)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse_without_compiler)
    dispatcher = numba.njit(**_OPTIONS, no_cfunc_wrapper=True, nogil=True)(function)
    folder_hash = source_digest(Path(inspect.getfile(function)).parent)
    cache_on_disk(dispatcher, f"{function.__module__}.{function.__name__} {folder_hash}")
    return cast(F, dispatcher)


def remembering_types(function: F) -> F:
    """Make an `entry` quicker to call, for a caller whose arguments always have the same types.

    numba takes tens of microseconds to work out the types in named tuples. This does that once.
    """
    compiled: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = function
            with numba_internals():
                compiled = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(F, call)


def compile_step(source: str) -> Any:
    """Compile generated source that defines `step`, and return an object with its `address`."""
    if numba.config.DISABLE_JIT:
        _refuse_without_compiler()
    with _compiling:  # so that two threads do not both compile it
        return _compile_once(source)


@cache
def _compile_once(source: str) -> Any:
    # numba derives symbol names from the module's name, and loaded symbols must not clash.
    name = f"protocell_step_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
    module = sys.modules[name] = types.ModuleType(name)
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    exec(compile(source, name, "exec"), module.__dict__)
    step = None
    with numba_internals():  # numba.cfunc compiles at once, before it can be given a cache
        from numba.core.ccallback import CFunc

        signature = (STEP_SIGNATURE.args, STEP_SIGNATURE.return_type)
        step = CFunc(module.step, signature, locals={}, options=_OPTIONS)
    if step is None:
        return numba.cfunc(STEP_SIGNATURE, **_OPTIONS)(module.step)
    cache_on_disk(step, name)
    step.compile()
    return step
