import numpy as np
import pytest

from hedgeray import InputError
from hedgeray.config.sweep import load_sweep
from hedgeray.design import saltelli

RANGES = "asset.x0=interval(30,110)", "asset.kappa=interval(0.1,2)", "asset.sigma=normal(0.3,0.02)"


def test_each_mixed_point_takes_one_side_from_b():
    points = saltelli.unit_cube(21, 3, seed=1)
    for a, b, *mixed in points.reshape(21, 5, 3):
        assert (a != b).all()
        assert np.array_equal(mixed, np.where(np.eye(3), b, a))
    assert saltelli.is_laid_out(points)
    assert not saltelli.is_laid_out(np.roll(points, 1, axis=0))


def test_a_larger_design_keeps_the_smaller_and_another_seed_does_not():
    small = saltelli.unit_cube(21, 2, seed=1)
    assert np.array_equal(saltelli.unit_cube(100, 2, seed=1)[: len(small)], small)
    assert not np.isin(saltelli.unit_cube(21, 2, seed=2), small).any()


@pytest.mark.parametrize(("sides", "each"), [(1, 2), (2, 4), (3, 5)])
def test_the_count_is_of_base_points(sides, each):
    sweep = load_sweep("cell", [*RANGES[:sides], "sample.method=saltelli", "sample.count=10"])
    assert sweep.design.cells == 10 * each
    assert "10 saltelli base points" in sweep.axes["asset.x0"]


@pytest.mark.parametrize(
    ("sweep", "overrides", "remedy"),
    [
        ("cell", [*RANGES, "sample.count=3000000"], "at most 2000000"),
        ("uncertainty", [], "Use sobol or lhs"),
    ],
)
def test_refusals(sweep, overrides, remedy):
    with pytest.raises(InputError, match=remedy):
        load_sweep(sweep, [*overrides, "sample.method=saltelli"])
