"""The exponential and the normal law, with no branches or library calls, so loops vectorise.

Tail probabilities are carried as a logarithm or with a scale, so that none underflows.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.numerics.jit import fused, inlined, lean, polynomial

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_LOG2_E = 1 / math.log(2)
_LN2 = math.log(2)
# Adding this rounds to a whole number, and leaves it in the low bits.
_ROUNDER = 1.5 * 2.0**52

# Chebyshev fit of Mills' ratio over t = 4 / (4 + x), in powers of 2t − 1.
_MILLS = (
    8.254679296245996e-08,
    2.029515256623802e-06,
    -4.2723414407929837e-07,
    -1.9869430491934217e-05,
    -2.724660242641496e-07,
    0.0001433331037292946,
    8.301687393774358e-05,
    -0.001021407220704861,
    -0.002180401069119145,
    0.00472500545856065,
    0.037847913947380546,
    0.11688524976956788,
    0.24260239026507105,
    0.38094272749023295,
    0.4733047658124938,
)
# 1 + x times a Chebyshev fit of (eˣ − 1) / x, within ±log √2.
_EXP = (
    2.4867867340637677e-05,
    0.000199075687478496,
    0.001388883911644585,
    0.008333283539772456,
    0.04166666678623017,
    0.16666666786303375,
    0.4999999999995516,
    0.9999999999955093,
    1.0,
)
_MANTISSA_BITS = 52


class Normal(NamedTuple):
    """Φ(x) and φ(x)."""

    cdf: float
    pdf: float


class LogCdf(NamedTuple):
    """log Φ(x), and its derivative φ(x) / Φ(x)."""

    value: float
    slope: float


@inlined
def exp(x: float) -> float:
    """eˣ to 1e-11, with x clipped to ±700."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    rounded = fused(x, _LOG2_E, _ROUNDER)
    exponent = np.float64(rounded).view(np.int64) << _MANTISSA_BITS
    near_one = polynomial(_EXP, fused(_ROUNDER - rounded, _LN2, x))
    return np.int64(np.float64(near_one).view(np.int64) + exponent).view(np.float64)


@inlined
def log_near_one(x: float) -> float:
    """log x to 1e-11 within 2% of 1, and bounded beyond. For a replicate against the pooled one."""
    y = (x - 1.0) / (x + 1.0)
    return 2.0 * y * (1.0 + y * y / 3.0)


@inlined
def hypot(x: float, y: float) -> float:
    """√(x² + y²) for x, y ≥ 0, without underflow."""
    large = x if x > y else y
    small = y if x > y else x
    return large * math.sqrt(1.0 + (small / large) ** 2) if large > 0.0 else large


@inlined
def mills(x: float) -> float:
    """Φ(−x) / φ(x) for x ≥ 0, to 1e-10."""
    t = 4.0 / (4.0 + x)
    return t * polynomial(_MILLS, 2.0 * t - 1.0)


@inlined
def normal(x: float, log_scale: float, scale: float) -> Normal:
    """Φ(x) and φ(x), both times `scale`, which must be exp(log_scale)."""
    density = exp(log_scale - 0.5 * x * x - LOG_ROOT_2PI)
    tail = density * mills(abs(x))
    return Normal(tail if x < 0.0 else scale - tail, density)


@lean
def log_cdf(x: float) -> LogCdf:
    """log Φ(x) and its slope, however far out x is."""
    ratio = mills(abs(x))
    log_density = -0.5 * x * x - LOG_ROOT_2PI
    if x < 0.0:
        return LogCdf(log_density + math.log(ratio), 1.0 / ratio)
    density = math.exp(log_density)
    return LogCdf(math.log1p(-density * ratio), density / (1.0 - density * ratio))


@lean
def probit(log_probability: float) -> float:
    """The x at which log Φ(x) takes a given negative value."""
    side = 1.0
    if log_probability > -_LN2:
        # Above the median, solve for the other tail.
        side = -1.0
        log_probability = math.log(-math.expm1(log_probability))
    # Abramowitz and Stegun 26.2.22, then Newton's method.
    t = math.sqrt(-2.0 * log_probability)
    x = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t
    for _ in range(2):
        value, slope = log_cdf(x)
        x += (log_probability - value) / slope
    return side * x
