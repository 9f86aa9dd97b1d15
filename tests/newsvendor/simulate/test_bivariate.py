import numpy as np
import pytest

from hedgeray.newsvendor.simulate.aim import Linear, LinearEnding
from hedgeray.newsvendor.simulate.bivariate import integrate_pair
from hedgeray.numerics.gauss import gauss_rules
from tests.oracle import both_below


@pytest.mark.parametrize("heights", [(-1.0, -1.0), (-3.0, -2.2), (1.5, -0.5), (2.0, 3.0)])
@pytest.mark.parametrize("correlation", [0.02, 0.6, 0.999])
def test_the_linear_pair_is_the_bivariate_normal(heights, correlation):
    first, second = (LinearEnding(height, spread=1.0) for height in heights)
    cos = np.sqrt((1 + correlation) / 2)
    sin = np.sqrt((1 - correlation) / 2)
    chance, density = integrate_pair(Linear(first, second, cos, sin, 0.0), 0.0, gauss_rules())
    low, exact, high = (both_below(*np.add(heights, d), correlation) for d in (-1e-4, 0, 1e-4))
    assert chance == pytest.approx(exact, rel=1e-7)
    assert density == pytest.approx((high - low) / 2e-4, rel=1e-6)
