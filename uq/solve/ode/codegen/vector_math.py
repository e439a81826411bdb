"""Elementary functions for SIMD vectors, by Cody-Waite argument reduction and Taylor polynomials.

The C library takes one number at a time, and its last bit differs between systems. These functions
are accurate to a few units in the last place. For `power`, that error is multiplied by the
logarithm of the result. The `rough_` functions are fast approximations for step size control.
"""

import math
from collections.abc import Sequence

from uq.model.symbols import MAX_WHOLE_GAP, WHOLE_RTOL
from uq.solve.ode.codegen.simd_ir import Vec

# Each constant is split in parts whose products with a small whole number are exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_ROUND = 1.5 * 2.0**52
"""Adding this rounds to a whole number, and leaves that number in the low bits."""


def _polynomial(x: Vec, coefficients: Sequence[float]) -> Vec:
    """Evaluate a polynomial by Estrin's scheme. The constant coefficient comes first."""
    terms = [x.code.vec(c) for c in coefficients]
    while len(terms) > 1:
        pairs = [x.fma(b, a) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _nearest(x: Vec) -> Vec:
    return (x + _ROUND) - _ROUND


def floor(x: Vec) -> Vec:
    """Round down. LLVM's own `floor` calls the C library on processors without SSE4.1."""
    shift = x.code.vec(2.0**52).apply("copysign", x)
    nearest = (abs(x) < 2.0**52).choose((x + shift) - shift, x)
    return (nearest > x).choose(nearest - 1, nearest)


def tolerant_floor(x: Vec) -> Vec:
    """Round down, but take a number that is just below a whole number for that number."""
    return floor(x + (abs(x) * WHOLE_RTOL).at_most(MAX_WHOLE_GAP))


def remainder(a: Vec, b: Vec, quotient: Vec) -> Vec:
    rest = a - b * quotient
    return (abs(rest) <= abs(a) * (2 * WHOLE_RTOL)).choose(0, rest)


def _reduce(x: Vec, multiple: Vec, constant: Sequence[float]) -> Vec:
    for part in constant:
        x = multiple.fma(-part, x)
    return x


def _two_to(k: Vec) -> Vec:
    return (k + (_ROUND + 1023)).bits("shl", 52)


def _exp_parts(x: Vec) -> tuple[Vec, Vec]:
    """Return k and m such that exp(x) = 2^k (1 + m)."""
    k = _nearest(x * (1 / math.log(2)))
    r = _reduce(x, k, _LN2)
    return k, (r * r).fma(_polynomial(r, [1 / math.factorial(j) for j in range(2, 14)]), r)


def exp(x: Vec) -> Vec:
    k, m = _exp_parts((x < -760).choose(-760, (x > 720).choose(720, x)))
    half = _nearest(k * 0.5)  # 2^k alone may overflow where the result does not
    return (m + 1) * _two_to(half) * _two_to(k - half)


def _expm1(x: Vec) -> Vec:
    """Return exp(x) - 1 for x from 0 to 40, and its value at 40 beyond that."""
    k, m = _exp_parts((x > 40).choose(40, x))
    return _two_to(k).fma(m, _two_to(k) - 1)


def tanh(x: Vec) -> Vec:
    less_one = _expm1(abs(x) * 2)
    return (less_one / (less_one + 2)).apply("copysign", x)


def cosh(x: Vec) -> Vec:
    root = exp(abs(x) * 0.5)  # exp(x) may overflow where the result does not
    return (root * 0.5).fma(root, 0.5 / root / root)


def sinh(x: Vec) -> Vec:
    return tanh(x) * cosh(x)


def log(x: Vec) -> Vec:
    small = x < 2.0**-1000
    normal = small.choose(x * 2.0**100, x)
    k = normal.bits("lshr", 52).bits("or", 0x433 << 52) - small.choose(
        2.0**52 + 1123, 2.0**52 + 1023
    )
    m = normal.bits("and", 2**52 - 1).bits("or", 0x3FF << 52)
    high = m > math.sqrt(2)
    k, m = high.choose(k + 1, k), high.choose(m * 0.5, m)
    s = (m - 1) / (m + 1)
    series = s * _polynomial(s * s, [2 / j for j in range(1, 23, 2)])
    result = k.fma(_LN2[0], k.fma(_LN2[1], series))
    special = x.equals(0).choose(-math.inf, (x > 0).choose(x, math.nan))
    return ((x > 0) & x.finite()).choose(result, special)


def _log1p(x: Vec) -> Vec:
    """Return log(1 + x), with the rounding error of the sum taken out (Goldberg 1991)."""
    rounded = (x + 1) - 1
    return (rounded.equals(0) | x.equals(math.inf)).choose(x, log(x + 1) * (x / rounded))


def asinh(x: Vec) -> Vec:
    a = abs(x)
    moderate = _log1p(a + a * a / (a.fma(a, 1).sqrt() + 1))
    return (a > 1e150).choose(log(a) + math.log(2), moderate).apply("copysign", x)


def acosh(x: Vec) -> Vec:
    return asinh((x - 1).sqrt() * (x + 1).sqrt())


def atanh(x: Vec) -> Vec:
    return (_log1p(2 * abs(x) / (1 - abs(x))) * 0.5).apply("copysign", x)


def atan(x: Vec) -> Vec:
    """Halve the angle twice, so that the Taylor series converges quickly."""
    is_large = abs(x) > 1
    r = is_large.choose(1 / abs(x), abs(x))
    for _ in range(2):
        r = r / (r.fma(r, 1).sqrt() + 1)
    angle = r * _polynomial(r * r, [4 * (-1) ** j / (2 * j + 1) for j in range(12)])
    return is_large.choose(math.pi / 2 - angle, angle).apply("copysign", x)


def asin(x: Vec) -> Vec:
    return atan(x / ((1 - x) * (1 + x)).sqrt())


def acos(x: Vec) -> Vec:
    return atan(((1 - x) / (1 + x)).sqrt()) * 2


def rough_inverse(x: Vec) -> Vec:
    """Return 1/x for x > 0, at most 0.3 % too low, several times as fast as a division."""
    x = x.at_most(1e300)
    guess = x.bits("xor", -1).bits("add", 0x7FDE623822FC16E6)
    return guess * (-x).fma(guess, 2)


def rough_sqrt(x: Vec) -> Vec:
    """Return the square root of x >= 0, within 5 %."""
    return x.bits("lshr", 1).bits("add", 0x1FF7A3BEA91D9B1B)


def rough_log2(x: Vec) -> Vec:
    """Return log2 of x >= 0 within 0.05, by reading the bits of the double as an integer."""
    return (x.bits("lshr", 32).bits("or", 0x433 << 52) - 2.0**52).fma(2.0**-20, -1023 + 0.043)


def rough_exp2(x: Vec) -> Vec:
    """Return 2^x within 0.3 %, for x between -1000 and 1000."""
    k = _nearest(x)
    return _polynomial(x - k, [1, 0.7034, 0.2426]) * _two_to(k)


def _minus_one_to(whole: Vec) -> Vec:
    """Return (-1)^whole, for a whole number below 2^52."""
    return _nearest(whole * 0.5).equals(whole * 0.5).choose(1, -1)


def _sine(r: Vec) -> Vec:
    """Return the sine of r, which must lie between -pi/2 and pi/2."""
    series = [(-1) ** (j // 2) / math.factorial(j) for j in range(3, 23, 2)]
    result = (r * r * r).fma(_polynomial(r * r, series), r)
    return (abs(result) > 1).choose(r.code.vec(1).apply("copysign", r), result)


def sin(x: Vec) -> Vec:
    k = _nearest(x * (1 / math.pi))
    return _sine(_reduce(x, k, _PI)) * _minus_one_to(k)


def cos(x: Vec) -> Vec:
    k = _nearest(x.fma(1 / math.pi, 0.5))
    return x.equals(0).choose(1, _sine(_reduce(x, k - 0.5, _PI)) * _minus_one_to(k))


def power(x: Vec, y: Vec) -> Vec:
    sign = (x < 0).choose(floor(y).equals(y).choose(_minus_one_to(y), math.nan), 1)
    return (y.equals(0) | x.equals(1)).choose(1, exp(y * log(abs(x))) * sign)
