"""The estimators, on functions whose indices are known."""

import numpy as np
import pytest
from scipy import stats

from hedgeray.analysis import sobol
from hedgeray.analysis.indices import Rows, estimate_indices
from hedgeray.analysis.levels import Levels
from hedgeray.analysis.samples import Placed
from hedgeray.design.sampling import Sample

NAMES = ("a", "b", "c")
_ALONE = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
_TOGETHER = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI = np.array(
    [[_ALONE[0], _ALONE[0] + _TOGETHER], [_ALONE[1], _ALONE[1]], [0, _TOGETHER]]
) / (sum(_ALONE) + _TOGETHER)


def ishigami(points):
    a, b, c = np.pi * (2 * points.T - 1)
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def levels(values):
    distinct, codes = np.unique(values, return_inverse=True)
    return Levels(codes, distinct)


def estimated(method, count, seed):
    points = Sample(method=method, count=count, seed=seed).unit_cube(3)
    numbers = np.arange(len(points))
    layout = numbers.reshape(count, 5) if method == "saltelli" else None
    inputs = dict(zip(NAMES, map(levels, points.T), strict=True))
    return estimate_indices(
        Rows(ishigami(points), inputs, {}, Placed(method, NAMES, numbers, layout))
    )


def test_a_fine_grid_gives_ishigamis_indices():
    middles = (np.arange(60) + 0.5) / 60
    points = np.stack(np.meshgrid(middles, middles, middles), axis=-1).reshape(-1, 3)
    found = sobol.on_grid(ishigami(points), list(map(levels, points.T)))
    assert found == pytest.approx(ISHIGAMI, abs=2e-3)


def test_the_estimators_are_scipys():
    outcome = ishigami(Sample(method="saltelli", count=256, seed=0).unit_cube(3)).reshape(-1, 5).T
    given = {"f_A": outcome[:1], "f_B": outcome[1:2], "f_AB": outcome[2:, np.newaxis]}
    theirs = stats.sobol_indices(func={name: own.copy() for name, own in given.items()}, n=256)
    first, total = sobol.on_saltelli(outcome.T[:, :, np.newaxis]).T
    assert first == pytest.approx(theirs.first_order, abs=1e-12)
    assert total == pytest.approx(theirs.total_order, abs=1e-12)


@pytest.mark.parametrize("count", [200, 1024])
def test_saltellis_errors_are_the_spread_over_seeds(count):
    runs = [estimated("saltelli", count, seed) for seed in range(60)]
    misses = np.array([run.values - ISHIGAMI for run in runs])
    errors = np.array([run.errors for run in runs])
    # Student's t, with seven degrees of freedom.
    assert 0.9 <= np.mean(abs(misses) < 2.365 * errors) <= 0.99
    ratios = np.sqrt(np.mean(errors**2, axis=0) / np.mean(misses**2, axis=0))
    assert ratios == pytest.approx(np.ones((3, 2)), abs=0.3)


@pytest.mark.parametrize(("method", "count"), [("sobol", 256), ("lhs", 256), ("lhs", 2000)])
def test_a_plain_sample_gives_first_indices_within_their_errors(method, count):
    runs = [estimated(method, count, seed) for seed in range(40)]
    misses = np.array([run.values[:, 0] - ISHIGAMI[:, 0] for run in runs])
    errors = np.array([run.errors[:, 0] for run in runs])
    assert abs(misses.mean(axis=0)).max() < 0.015
    assert np.mean(abs(misses) < 2 * errors) >= 0.93
    assert errors.mean() < 1.1 / np.sqrt(count)
    assert np.isnan(runs[0].values[:, 1]).all()
