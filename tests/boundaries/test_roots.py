"""The search, on curves whose crossings are known."""

import math

import numpy as np
import pytest

from hedgeray.boundaries.roots import Edge, Jump, Root, find_crossings
from hedgeray.boundaries.trace import Trace
from hedgeray.model.boundary import Boundary

NAN = math.nan


def search(curve, error=1e-6, low=0, high=1, **settings):
    trace = Trace(lambda x, seed=0: (curve(x), error), Boundary(low=low, high=high, **settings))
    return find_crossings(trace), trace


def roots(found):
    return [each.x for each in found if isinstance(each, Root)]


@pytest.mark.parametrize("error", [1e-6, NAN])
@pytest.mark.parametrize(
    ("curve", "root"),
    [
        (lambda x: x - 0.3, 0.3),
        (lambda x: x - 0.5, 0.5),
        (lambda x: math.exp(-30 * x) - 0.01, math.log(100) / 30),
        (lambda x: math.tanh(200 * (x - 0.41)), 0.41),
        (lambda x: max(x - 0.3, 50 * (x - 0.3)), 0.3),
        (lambda x: x - 0.33 if x < 0.34 else NAN, 0.33),
        (lambda x: x - 0.33 if 0.2 < x < 0.9 else NAN, 0.33),
    ],
)
def test_one_root_takes_at_most_40_evaluations(curve, root, error):
    found, trace = search(curve, error)
    assert roots(found) == pytest.approx([root], abs=1e-5)
    assert (len(found), trace.touches()) == (1, 0)
    assert trace.evaluations <= 40


def test_several_roots_come_in_order_with_their_slopes():
    found, _ = search(lambda x: math.sin(10 * x), level=0.5)
    angles = np.array([1, 5, 13, 17]) * math.pi / 6
    assert roots(found) == pytest.approx(angles / 10, abs=1e-6)
    assert [each.slope for each in found] == pytest.approx(10 * np.cos(angles), rel=1e-3)
    assert [each.error for each in found] == pytest.approx([1e-6 / 8.66] * 4, rel=0.2)


@pytest.mark.parametrize("centre", [0.02, 0.53, 0.97])
def test_a_close_pair_is_found_where_the_scan_bends_towards_it(centre):
    found, _ = search(lambda x: math.cosh(x - centre) - math.cosh(0.005), 1e-9)
    assert roots(found) == pytest.approx([centre - 0.005, centre + 0.005], abs=1e-5)


def test_a_spike_needs_a_finer_scan():
    def spike(x):
        return 1 - 2 * math.exp(-(((x - 0.53) / 0.004) ** 2))

    assert not search(spike)[0]
    assert len(roots(search(spike, points=200)[0])) == 2


@pytest.mark.parametrize("error", [1e-6, NAN])
@pytest.mark.parametrize(
    "curve",
    [
        lambda x: 1 if x > 0.3 else -1,
        lambda x: x - 0.3 + math.copysign(0.002, x - 0.3),
        lambda x: 1 / (x - 0.3 + 1e-13),
    ],
)
def test_a_jump_or_a_pole_is_no_root(curve, error):
    ((jump,), _) = search(curve, error)
    assert isinstance(jump, Jump)
    assert jump.x == pytest.approx(0.3, abs=1e-4)


def test_a_jump_within_the_noise_is_a_root():
    ((root,), _) = search(lambda x: x - 0.3 + math.copysign(0.002, x - 0.3), error=0.003)
    assert abs(root.x - 0.3) < root.error < 0.004


@pytest.mark.parametrize("gap", [0.2, 0.005])
def test_a_change_of_sign_over_a_gap_is_no_root(gap):
    found, trace = search(lambda x: x - 0.34 if abs(x - 0.34) > gap else NAN)
    assert not found
    assert len(list(trace.stretches(defined=False))) == 1


def test_a_crossing_at_the_very_edge_of_a_gap_is_no_root():
    found, _ = search(lambda x: x - 0.302 if x > 0.3 else NAN)
    assert [type(each) for each in found] == [Edge]


@pytest.mark.parametrize(
    "curve", [lambda x: 1e-6 * math.sin(1000 * x), lambda x: max(x - 0.5, 0), lambda x: x]
)
def test_noise_a_floor_or_an_end_at_the_level_is_only_a_touch(curve):
    found, trace = search(curve)
    assert (found, trace.touches()) == ([], 1)


def test_a_root_on_a_plateau_is_as_unsure_as_that_is_wide():
    ((root,), _) = search(lambda x: min(x - 0.3, 0) + max(x - 0.7, 0))
    assert root.x - 2.5 * root.error < 0.32 < 0.68 < root.x + 2.5 * root.error


def test_a_wide_positive_range_is_scanned_in_ratios():
    found, _ = search(lambda x: (math.log10(x) + 8) * (math.log10(x) + 7), low=1e-9, high=1e-3)
    assert roots(found) == pytest.approx([1e-8, 1e-7], rel=1e-4)
