"""Single machine operations that numba does not offer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic

from protocell.compiler.jit import STEP_SIGNATURE, inlined


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic of one or three arguments, whose code is `emit(builder, *arguments)`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    def unary(_: Any, x: Any) -> Any:
        return signature, generate

    def ternary(_: Any, x: Any, y: Any, z: Any) -> Any:
        return signature, generate

    return intrinsic(unary if len(signature.args) == 1 else ternary)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *arguments: Any) -> Any:
        kind = arguments[0].type
        prototype = ir.FunctionType(kind, [kind] * len(arguments))
        return builder.call(builder.module.declare_intrinsic(name, [kind], prototype), arguments)

    return emit


_REAL, _BITS = types.float64, types.uint64

as_float = _operation(_REAL(_BITS), lambda builder, x: builder.bitcast(x, ir.DoubleType()))
as_bits = _operation(_BITS(_REAL), lambda builder, x: builder.bitcast(x, ir.IntType(64)))
count_ones = _operation(types.int64(_BITS), lambda builder, x: builder.ctpop(x))
floor = _operation(_REAL(_REAL), _llvm("llvm.floor"))
sqrt = _operation(_REAL(_REAL), _llvm("llvm.sqrt"))
# x * y + z, rounded once. Asked for by name, it gives the same bits on every processor.
fma = _operation(_REAL(_REAL, _REAL, _REAL), _llvm("llvm.fma"))
# A choice with no branch keeps the generated step one block, which compiles fast and vectorises.
select = _operation(_REAL(types.boolean, _REAL, _REAL), ir.IRBuilder.select)


@inlined
def opaque(x: float, zero: Any) -> float:
    """Return x in a way that the optimiser cannot see through. `zero` is 0, known only at run time.

    Without this, LLVM turns a choice between a new value and the stored one into a masked store.
    Under AVX2 on AMD's processors, those double the cost of a step.
    """
    result: float = as_float(as_bits(x) ^ zero)
    return result


def _high_product(_: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return _BITS(_BITS, _BITS), generate


def _call_step(
    _: Any, address: Any, lanes: Any, data: Any, width: Any, steps: Any, budget: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[1:3], arguments[1:3], strict=True)
        pointers = [
            context.make_array(kind)(context, builder, array).data
            if isinstance(kind, types.Array)
            else array
            for kind, array in arrays
        ]
        prototype = ir.FunctionType(
            ir.VoidType(), [context.get_value_type(kind) for kind in STEP_SIGNATURE.args]
        )
        step = builder.inttoptr(arguments[0], prototype.as_pointer())
        builder.call(step, [*pointers, *arguments[3:]])
        return context.get_dummy_value()

    return types.void(types.int64, lanes, data, types.int64, types.int64, types.int64), generate


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=prototype)
        builder.call(hint, [address, flag(1), flag(3), flag(1)])  # to write, keep, as data
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


def _pointer_into(_: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), generate


def record_reader(dtype: Any) -> Any:
    """An intrinsic that gives the record at (pointer, byte at which its array starts, index)."""
    record = from_dtype(dtype)

    def read(_: Any, pointer: Any, start: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            data, first, position = arguments
            offset = builder.add(first, builder.mul(position, position.type(dtype.itemsize)))
            address = builder.gep(builder.bitcast(data, ir.IntType(8).as_pointer()), [offset])
            return builder.bitcast(address, context.get_value_type(record))

        return record(pointer, types.int64, types.int64), generate

    return intrinsic(read)


def _stay_scalar(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("noimplicitfloat")
        return context.get_dummy_value()

    return types.void(), generate


# Keeps LLVM from vectorising a function, and any into which it is inlined. Over a row's few fields
# that would only slow both the loop and its compiling.
stay_scalar = intrinsic(_stay_scalar)
# Start fetching the item at a flat index. It is only a hint, so any index is safe.
prefetch = intrinsic(_prefetch)
# A pointer to a later item. Generated code has pointers in place of arrays, so it cannot slice.
pointer_into = intrinsic(_pointer_into)
# The upper 64 bits of a 128-bit product.
multiply_high = intrinsic(_high_product)
# Calling the step by its address lets the code that drives it be compiled once for all models.
call_step = intrinsic(_call_step)


@inlined
def prefetch_row(table: Any, row: int) -> None:
    """Start fetching a row of doubles: all of it, if it has at most 16."""
    width = table.shape[1]
    prefetch(table, row * width)
    prefetch(table, row * width + width // 2)
    prefetch(table, row * width + width - 1)
