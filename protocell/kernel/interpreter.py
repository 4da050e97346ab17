"""Reading a table of laws, and running the programs of its formulas; see `compiler/shapes.py`."""

from __future__ import annotations

from math import cos, sin, tanh
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler import law_table
from protocell.compiler.jit import compile_step, helper, inlined
from protocell.compiler.shapes import INSTRUCTION, OPERATORS
from protocell.kernel.elementary import exp, log, power
from protocell.kernel.intrinsics import call_step, floor, record_reader, select, sqrt

Pointer = Any  # to doubles, inside compiled code
# What to add to the place of a field for the low end of its range, and for the high end. Then the
# same for a term. With four zeros, both ends are the present value.
Ranges = tuple[Any, Any, Any, Any]

# Each takes the table, the byte at which an array starts, and a position in that array.
header_at, law_at = record_reader(law_table.HEADER), record_reader(law_table.LAW)
effect_at, input_at = record_reader(law_table.EFFECT), record_reader(law_table.INPUT)
index_at, number_at = record_reader(law_table.INDEX), record_reader(law_table.NUMBER)
formula_at, instruction_at = record_reader(law_table.FORMULA_RECORD), record_reader(INSTRUCTION)

_LOW_HALF = 2**32 - 1
_CONSTANT, _FIELD_LOW, _FIELD_HIGH, _TERM_LOW, _TERM_HIGH, _LITERAL, _COPY = range(7)
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER = map(OPERATORS.index, "+-*/^")
_NEGATE, _ABS, _FLOOR, _SQRT = map(OPERATORS.index, ("neg", "abs", "floor", "sqrt"))
_EXP, _LOG, _SIN, _COS = map(OPERATORS.index, ("exp", "log", "sin", "cos"))
_BELOW, _AT_MOST, _EQUAL = map(OPERATORS.index, ("<", "<=", "=="))
_AND, _OR, _NOT, _IF = map(OPERATORS.index, ("and", "or", "not", "if"))


@helper
def _apply(operator: int, x: float, y: float) -> float:
    """The primitives that take long anyway. `Graph` has written out min and max."""
    if operator == _POWER:
        return power(x, y)
    if operator == _EXP:
        return exp(x)
    if operator == _LOG:
        return log(x)
    return sin(x) if operator == _SIN else cos(x) if operator == _COS else tanh(x)


def run(lanes: Pointer, data: Pointer, program: int, fields: int, terms: int) -> None:
    """Run a formula's program, and leave its last two registers in the lane's results.

    `program` is twice the formula's position, plus 1 for its bounds. The last two arguments each
    hold two of the `Ranges`.
    """
    table = header_at(data, 0, 0)
    formula = formula_at(data, table.formulas, program >> 1)
    start, stop, first = formula.value, formula.bounds, formula.arguments
    if program & 1:
        start, stop = formula.bounds, formula.stop
    ranges = (fields >> 32, fields & _LOW_HALF, terms >> 32, terms & _LOW_HALF)
    registers, instructions, arguments = table.registers, table.instructions, table.arguments
    for index in range(stop - start):
        instruction = instruction_at(data, instructions, start + index)
        operator = instruction.operator
        if operator <= _TERM_HIGH:
            value = number_at(data, arguments, first + instruction.x).value
            if operator != _CONSTANT:
                value = lanes[int(value) + ranges[operator - _FIELD_LOW]]
            lanes[registers + index] = value
            continue
        x, y = lanes[registers + instruction.x], lanes[registers + instruction.y]
        if operator == _MULTIPLY:
            value = x * y
        elif operator == _ADD:
            value = x + y
        elif operator == _SUBTRACT:
            value = x - y
        elif operator == _DIVIDE:
            value = x / y
        elif operator == _IF:
            value = select(x != 0.0, y, lanes[registers + instruction.z])
        elif operator == _BELOW:
            value = select(x < y, 1.0, 0.0)
        elif operator == _AT_MOST:
            value = select(x <= y, 1.0, 0.0)
        elif operator == _EQUAL:
            value = select(x == y, 1.0, 0.0)
        elif operator == _AND:
            value = x * y
        elif operator == _OR:
            value = select(x + y != 0.0, 1.0, 0.0)
        elif operator == _NOT:
            value = 1.0 - x
        elif operator == _LITERAL:
            value = instruction.literal
        elif operator == _COPY:
            value = x
        elif operator == _NEGATE:
            value = -x
        elif operator == _ABS:
            value = abs(x)
        elif operator == _FLOOR:
            value = floor(x)
        elif operator == _SQRT:
            value = sqrt(x)
        else:
            value = _apply(operator, x, y)
        lanes[registers + index] = value
    last = registers + stop - start - 1
    lanes[table.results], lanes[table.results + 1] = lanes[last - 1], lanes[last]


def link_interpreter(data: Floats) -> None:
    """Give a table the address of `run`. Calling it so spares each caller from compiling it."""
    address = compile_step(f"from {__name__} import run as step").address
    np.frombuffer(data, law_table.HEADER, 1)["interpreter"] = address


@inlined
def value_of(lanes: Pointer, data: Pointer, index: int) -> Any:
    """The value of one of the table's formulas."""
    table = header_at(data, 0, 0)
    call_step(table.interpreter, lanes, data, 2 * index, 0, 0)
    return lanes[table.results + 1]


@inlined
def bounds_of(lanes: Pointer, data: Pointer, index: int, ranges: Ranges) -> tuple[float, float]:
    """Bounds on one of the table's formulas, while what it reads stays within its ranges."""
    table = header_at(data, 0, 0)
    fields, terms = ranges[0] << 32 | ranges[1], ranges[2] << 32 | ranges[3]
    call_step(table.interpreter, lanes, data, 2 * index + 1, fields, terms)
    return lanes[table.results], lanes[table.results + 1]
