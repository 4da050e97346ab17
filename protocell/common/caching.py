"""Remembering what a function gives for an object that never changes."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

F = TypeVar("F", bound=Callable[..., Any])


def once_for_each(function: F) -> F:
    """Compute a function once for the same arguments, and forget the result when the first goes.

    The result is shared, so it must not be changed. It must not refer to the first argument.
    """
    results: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(first: Any, *others: Any) -> Any:
        known = results.setdefault(first, {})
        if others not in known:
            known[others] = function(first, *others)
        return known[others]

    return cast(F, remembered)
