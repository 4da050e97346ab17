"""Remembering what a function gives for an object that never changes."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

K = TypeVar("K")
T = TypeVar("T")


def once_for_each(function: Callable[[K], T]) -> Callable[[K], T]:
    """Compute a function once for each argument, and forget the result when the argument goes.

    The result is shared, so it must not be changed. It must not refer to the argument.
    """
    results: WeakKeyDictionary[K, T] = WeakKeyDictionary()

    @wraps(function)
    def remembered(argument: K) -> T:
        if argument not in results:
            results[argument] = function(argument)
        return results[argument]

    return remembered
