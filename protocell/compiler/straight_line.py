"""Compiling a long function that has no branch and no loop, in a time that stays short.

numba spends over ten milliseconds on each line, to follow control flow that such a function lacks.
Here each operation is handed to numba's code for it as soon as it is read, which gives the same
machine code.
"""

from __future__ import annotations

import ast
import builtins
import inspect
import operator
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.GtE: operator.ge,
}


class _Value(NamedTuple):
    kind: Any  # its type in numba
    code: Any  # its value in LLVM


def straight_line(function: Callable[..., Any]) -> Any:
    """Compile a function of assignments into its callers. It may return a tuple of floats."""

    def typed(_: Any, *kinds: Any) -> Any:
        definition: Any = ast.parse(inspect.getsource(function)).body[0]
        statements = definition.body
        returned = statements.pop().value.elts if isinstance(statements[-1], ast.Return) else []
        result = types.Tuple([types.float64] * len(returned))
        arguments = types.StarArgTuple.from_types(list(map(types.unliteral, kinds)))

        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            writer = _Writer(context, builder, vars(builtins) | function.__globals__)
            given = writer.unpacked(_Value(arguments, packed[0]))
            writer.names.update(zip(inspect.signature(function).parameters, given, strict=True))
            for statement in statements:
                writer.assign(statement.targets[0], writer.value(statement.value))
            values = [writer.cast(writer.value(one), types.float64) for one in returned]
            return context.make_tuple(builder, result, values)

        return result(arguments), generate

    return intrinsic(typed)


class _Writer:
    """Writes the code for expressions and assignments."""

    def __init__(self, context: Any, builder: Any, outer: dict[str, Any]) -> None:
        self._context, self._builder, self._outer = context, builder, outer
        self.names: dict[str, _Value] = {}
        self._resolved = cache(self._resolve)

    def assign(self, target: ast.expr, value: _Value) -> None:
        if isinstance(target, ast.Name):
            self.names[target.id] = value
        elif isinstance(target, ast.Subscript):
            self._call(operator.setitem, self.value(target.value), self.value(target.slice), value)
        elif isinstance(target, ast.Tuple):
            for name, part in zip(target.elts, self.unpacked(value), strict=True):
                self.assign(name, part)

    def value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Name(name):
                return self.names.get(name) or self._constant(self._outer[name])
            case ast.Constant(number):
                return self._constant(number)
            case ast.UnaryOp(sign, x):
                return self._call(_OPERATORS[type(sign)], self.value(x))
            case ast.BinOp(x, sign, y) | ast.Compare(x, [sign], [y]):
                return self._call(_OPERATORS[type(sign)], self.value(x), self.value(y))
            case ast.Subscript(pointer, index):
                return self._call(operator.getitem, self.value(pointer), self.value(index))
            case ast.Call(ast.Name(name), arguments):
                return self._call(self._outer[name], *map(self.value, arguments))
        raise NotImplementedError(f"A straight line cannot hold {ast.unparse(node)}")

    def unpacked(self, value: _Value) -> list[_Value]:
        extract = self._builder.extract_value
        return [_Value(kind, extract(value.code, at)) for at, kind in enumerate(value.kind)]

    def cast(self, value: _Value, kind: Any) -> Any:
        return self._context.cast(self._builder, value.code, value.kind, kind)

    def _constant(self, number: Any) -> _Value:
        kind = self._context.typing_context.resolve_value_type(number)
        return _Value(kind, self._context.get_constant(kind, number))

    def _call(self, function: Any, *arguments: _Value) -> _Value:
        signature, write = self._resolved(function, *(argument.kind for argument in arguments))
        codes = list(map(self.cast, arguments, signature.args))
        return _Value(signature.return_type, write(self._builder, codes))

    def _resolve(self, function: Any, *kinds: Any) -> tuple[Any, Any]:
        typing = self._context.typing_context
        kind = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(kind, kinds, {})
        return signature, self._context.get_function(kind, signature)
