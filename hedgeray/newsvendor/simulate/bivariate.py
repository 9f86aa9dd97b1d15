"""The chance that both linear endings are below the level: the paired estimator's control.

Either side of a kink in z₁, one ending is the larger. Each side is a wedge, and a smooth integral.
"""

import math

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.aim import Linear
from hedgeray.numerics.gauss import GAUSS_NODE, GAUSS_WEIGHT
from hedgeray.numerics.jit import lean
from hedgeray.numerics.special import exp, log_cdf, normal
from hedgeray.numerics.vectors import inner, scratch

_ORDER = 16
_ROOT_2PI = math.sqrt(2 * math.pi)


@lean
def _integrate_wedge(
    height: float, kink: float, linear: Linear, log_scale: float, rules: Floats
) -> float:
    """The scaled chance that z₁ is past the kink, and the ending that is then larger is below."""
    # Between these ends the integrand is within about exp(−21) of its greatest.
    mode = -linear.sin * log_cdf(height).slope
    low = max(kink, mode - 6.5)
    high = mode + math.sqrt(max(low - mode, 0.0) ** 2 + 42.0)
    pieces = 1 if low > mode - 1.5 else 2
    width = (high - low) / pieces
    terms = scratch(1, _ORDER)[0]
    total = 0.0
    for piece in range(pieces):
        for k in range(_ORDER):
            z1 = low + width * (piece + rules[_ORDER, GAUSS_NODE, k])
            z0 = (height - linear.sin * z1) / linear.cos
            log_weight = log_scale - z1 * z1 / 2
            terms[k] = normal(z0, log_weight, exp(log_weight)).cdf
        total += inner(terms, rules[_ORDER, GAUSS_WEIGHT], 0)
    return total * width / _ROOT_2PI


@lean
def integrate_pair(linear: Linear, log_scale: float, rules: Floats) -> tuple[float, float]:
    """Φ₂ of the linear endings and its derivative in the level, times exp(log_scale)."""
    kink = (linear.first.height - linear.second.height) / (2 * linear.sin)
    probability = density = 0.0
    for (height, spread), edge in ((linear.first, kink), (linear.second, -kink)):
        probability += _integrate_wedge(height, edge, linear, log_scale, rules)
        # The chance that this ending is the larger, given that it is at the level.
        log_larger = log_cdf((linear.sin * height - edge) / linear.cos).value
        density += exp(log_scale + log_larger - height**2 / 2) / spread
    return probability, density / _ROOT_2PI
