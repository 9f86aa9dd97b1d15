import numpy as np
import pandas as pd
import pytest

from hedgeray.report.charts.grids import edges, zero_line


def line_of(function, steps):
    x, y = (pd.Series(values.ravel()) for values in np.meshgrid(steps, steps))
    return zero_line(x, y, function(x, y), pd.Series(0, x.index))


def length(line):
    return np.hypot(line.zero_x2 - line.zero_x, line.zero_y2 - line.zero_y).sum()


def test_cells_meet_half_way_within_their_own_group():
    low, high = edges(pd.Series([1.0, 7.0, 3.0, 2.0, 4.0]), pd.Series([0, 0, 0, 1, 1]))
    assert list(zip(low, high, strict=True)) == [(0, 2), (5, 9), (2, 5), (1, 3), (3, 5)]


def test_the_zero_line_of_a_cone_is_a_circle():
    line = line_of(lambda x, y: np.hypot(x, y) - 1, np.linspace(-2, 2, 40))
    assert np.hypot(line.zero_x, line.zero_y).to_numpy() == pytest.approx(1, abs=2e-3)
    assert length(line) == pytest.approx(2 * np.pi, rel=2e-3)


def test_the_line_stops_at_undefined_cells():
    line = line_of(lambda x, y: (x - 1.5).where(y <= 2), np.arange(5.0))
    assert set(line.zero_x) == {1.5}
    assert length(line) == 2


def test_no_line_is_drawn_between_groups():
    x, y, groups = pd.Series([0, 0, 1, 1]), pd.Series([0, 1, 0, 1]), pd.Series([0, 0, 1, 1])
    assert zero_line(x, y, x - 0.5, groups).empty
    assert len(zero_line(x, y, x - 0.5, groups * 0)) == 1
