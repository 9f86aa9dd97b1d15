import numpy as np
import pytest

from hedgeray.numerics.stencil import jets_at


def test_values_slopes_and_curvatures_up_to_both_ends():
    points, x = np.linspace(3, 7, 41), np.linspace(3, 7, 98)
    sine, power = jets_at(points, np.column_stack([np.sin(points), points**8]), x).T
    assert sine == pytest.approx(np.array([np.sin(x), np.cos(x), -np.sin(x)]), abs=1e-7)
    assert power == pytest.approx(np.array([x**8, 8 * x**7, 56 * x**6]), rel=1e-9)
