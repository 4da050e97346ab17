"""Pausing Python's collector of reference cycles while a large model is built."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Do not look for cycles within this block, or within a function that it decorates.

    A large model is millions of small objects, and none is garbage. Python would search them all
    again and again as they are made, which takes as long as making them.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
