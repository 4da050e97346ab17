"""The one argument for randomness."""

from __future__ import annotations

import secrets

from protocell.errors import whole_number


def choose_seed(seed: int | None) -> int:
    """The seed given, or a fresh one that JSON and spreadsheets hold exactly."""
    return secrets.randbelow(10**15) if seed is None else whole_number("seed", seed, 0)
