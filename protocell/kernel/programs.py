"""Compiling a model's generated code, once for each `Dynamics`."""

from __future__ import annotations

import ctypes
from typing import NamedTuple

from protocell.common.arrays import Floats
from protocell.common.caching import once_for_each
from protocell.common.collector import collector_paused
from protocell.compiler.cell_graph import Tables
from protocell.compiler.division_table import division_table
from protocell.compiler.jit import compile_step
from protocell.compiler.law_table import LawTable
from protocell.compiler.methods import Method, checked_method
from protocell.compiler.network_tables import NetworkTables
from protocell.compiler.outside import generate_outside
from protocell.compiler.step import generate
from protocell.kernel.faults import Faults
from protocell.kernel.interpreter import link_interpreter
from protocell.kernel.lanes import Step
from protocell.model.dynamics import Dynamics
from protocell.model.model import Model

_STEP_TYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 3)

# What a generated step calls.
_STEP_IMPORTS = """\
from math import cos, inf, nan, sin, tanh

from numpy import int64, uint64

from protocell.compiler.jit import helper
from protocell.compiler.straight_line import straight_line
from protocell.kernel.distributions import *
from protocell.kernel.elementary import exp, exp_moderate, log, log_normal, power
from protocell.kernel.intrinsics import (
    as_bits,
    as_float,
    count_ones,
    floor,
    opaque,
    pointer_into,
    select,
    sqrt,
)
from protocell.kernel.streams import FOR_ASSIGNMENTS, seed_stream, sfc64, to_uniform
from protocell.kernel.sum_trees import fire, refresh
from protocell.kernel.tabled_laws import ANY_MEDIUM, AS_SEEN, IN_BRACKETS
from protocell.kernel.tabled_laws import may_fire, sum_exchanges, total_of


"""


class Compiled(NamedTuple):
    """Where a function lies (0 if it is empty), its constants, and the messages for its checks."""

    address: int
    data: Floats
    faults: Faults


def step_source(model: Model, scheme: str, sampler: str | None = None) -> str:
    """The generated step, for developers to read. Nothing is compiled."""
    method = checked_method(model.dynamics, scheme, sampler)
    program = generate(model.dynamics, tables_for(model.dynamics, method), method.scheme)
    return _STEP_IMPORTS + program.step + f"\n\n# At birth:\n{program.birth}" * bool(program.birth)


@once_for_each
def tables_for(dynamics: Dynamics, method: Method) -> Tables:
    if method.scheme != "leap" and method.sampler == "direct":
        return NetworkTables(dynamics)
    with collector_paused():
        return LawTable(dynamics, method.tolerance if method.scheme == "leap" else None)


@once_for_each
def compiled_step(dynamics: Dynamics, method: Method, is_bracketed: bool) -> tuple[Step, Faults]:
    tables = tables_for(dynamics, method)
    program = generate(dynamics, tables, method.scheme, is_bracketed=is_bracketed)
    step, birth = _address(program.step), _address(program.birth)
    if isinstance(tables, LawTable):
        link_interpreter(program.data)
    elif not tables.groups:  # let it fill its tables of powers
        _STEP_TYPE(step)(None, program.data.ctypes.data, 0, 0, 0)
    rules, stride = division_table(dynamics, tables.layout), tables.layout.stride
    return Step(step, birth, program.data, rules, 0, tables.scratch, stride), program.faults


@once_for_each
def compiled_outside(dynamics: Dynamics, method: Method) -> Compiled:
    tables = tables_for(dynamics, method)
    program = generate_outside(dynamics, tables)
    if isinstance(tables, LawTable):
        link_interpreter(program.data)
    return Compiled(_address(program.step), program.data, program.faults)


def _address(source: str) -> int:
    return int(compile_step(_STEP_IMPORTS + source).address) if source else 0
