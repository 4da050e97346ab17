"""Keeping a module importable where it used to be, for users' programs and pickles."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping


def keep_old_paths(moves: Mapping[str, str]) -> None:
    """Make each old module name lead to the new module that it maps to."""
    for old, new in moves.items():
        package, _, name = old.rpartition(".")
        module = sys.modules[old] = importlib.import_module(new)
        setattr(importlib.import_module(package), name, module)
