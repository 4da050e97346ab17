"""log, exp and powers as inline polynomials.

A call to the C library would stop the vectoriser, and its last digit varies between systems.
"""

from __future__ import annotations

from math import inf, nan

from protocell.compiler.jit import inlined
from protocell.compiler.layout import U
from protocell.kernel.intrinsics import as_bits, as_float, floor, fma, select

_LN2 = 0.6931471805599453
_LN2_REST = 2.3190468138462996e-17  # ln 2 less the double nearest to it
_ROOT_HALF = U(0x3FE6A09E667F3BCD)
_ONE = U(0x3FF0000000000000)
_ONE_LESS_ROOT_HALF = _ONE - _ROOT_HALF
_MANTISSA = U(2**52 - 1)
_TWO_TO_52 = U(0x4330000000000000)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits
_TINIEST_NORMAL = 2.0**-1022


@inlined
def log_normal(x: float) -> float:
    """ln x, for a positive normal double: one that is finite and above 2e-308."""
    # x = m 2^k with m between sqrt(1/2) and sqrt(2); ln m = 2 atanh(s), with abs(s) < 0.172.
    bits = as_bits(x) + _ONE_LESS_ROOT_HALF
    k = as_float((bits >> U(52)) | _TWO_TO_52) - (2.0**52 + 1023.0)
    m = as_float((bits & _MANTISSA) + _ROOT_HALF)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = fma(z2, fma(z, 2 / 7, 2 / 5), fma(z, 2 / 3, 2.0))
    high = fma(z2, fma(z, 2 / 15, 2 / 13), fma(z, 2 / 11, 2 / 9))
    result: float = fma(s, fma(z4, fma(z4, 2 / 17, high), low), k * _LN2)
    return result


@inlined
def _exp_parts(x: float) -> tuple[float, float]:
    """(e^r, k + _ROUNDER), where x = r + k ln 2 and abs(r) <= ln(2) / 2."""
    shifted = fma(x, 1 / _LN2, _ROUNDER)
    k = shifted - _ROUNDER
    r = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    r2 = r * r
    r4 = r2 * r2
    low = fma(r2, fma(r, 1 / 6, 1 / 2), r + 1.0)
    middle = fma(r2, fma(r, 1 / 5040, 1 / 720), fma(r, 1 / 120, 1 / 24))
    high = fma(r2, fma(r, 1 / 39916800, 1 / 3628800), fma(r, 1 / 362880, 1 / 40320))
    return fma(r4, fma(r4, fma(r4, 1 / 479001600, high), middle), low), shifted


@inlined
def _two_to(shifted: float) -> float:
    result: float = as_float((as_bits(shifted) << U(52)) + _ONE)
    return result


@inlined
def exp_moderate(x: float) -> float:
    """e^x, for abs(x) up to 708."""
    series, shifted = _exp_parts(x)
    return series * _two_to(shifted)


@inlined
def exp(x: float) -> float:
    """e^x, for any x."""
    series, shifted = _exp_parts(select(x < -750.0, -750.0, select(x > 750.0, 750.0, x)))
    # 2^k in two factors, so that it overflows and underflows as the true value does.
    half = floor((shifted - _ROUNDER) * 0.5)
    return series * _two_to(half + _ROUNDER) * _two_to(shifted - half)


@inlined
def log(x: float) -> float:
    """ln x, for any x."""
    tiny = x < _TINIEST_NORMAL
    value = log_normal(select(tiny, x * 2.0**54, x)) - select(tiny, 54 * _LN2, 0.0)
    special = select(x == 0.0, -inf, select(x == inf, inf, nan))
    result: float = select((x > 0.0) & (x < inf), value, special)
    return result


@inlined
def power(x: float, y: float) -> float:
    """x^y, for any x and y."""
    size = select((y == 0.0) | (abs(x) == 1.0), 1.0, exp(y * log(abs(x))))
    whole = floor(y) == y
    # Whole powers of whole numbers are compared and counted, so they must come out whole.
    size = select(whole & (y > 0.0) & (floor(x) == x), floor(size + 0.5), size)
    signed = select(floor(y * 0.5) == y * 0.5, size, -size)
    result: float = select(x < 0.0, select(whole, signed, nan), size)
    return result
