"""Holding Ctrl-C and SIGTERM back until the population is in a state that can be saved."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}
_SIGNALS_TO_ABORT = 3  # the engine stops at the first, so by the third a callback must be stuck


@contextmanager
def handling_signals(handle: Callable[[int], None]) -> Iterator[None]:
    """Within the block, call `handle` on Ctrl-C or SIGTERM. The third raises KeyboardInterrupt.

    A handler that the user's program has set is left alone.
    """
    in_main = threading.current_thread() is threading.main_thread()
    ours = [s for s, default in _DEFAULTS.items() if in_main and signal.getsignal(s) is default]
    received = 0

    def on_signal(number: int, _: object) -> None:
        nonlocal received
        received += 1
        if received >= _SIGNALS_TO_ABORT:
            raise KeyboardInterrupt
        handle(number)

    for number in ours:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, _DEFAULTS[number])


@contextmanager
def deferred_signals(ask_to_stop: Callable[[], None]) -> Iterator[None]:
    """Make a signal ask the block to stop, and let it act as usual once the block has ended."""
    held: list[int] = []

    def hold(number: int) -> None:
        held.append(number)
        ask_to_stop()

    with handling_signals(hold):
        yield
    if signal.SIGTERM in held:
        signal.raise_signal(signal.SIGTERM)
    if held:
        raise KeyboardInterrupt
