import itertools

import numpy as np
import pandas as pd
import pytest

from hedgeray.report.data.thinning import thin
from hedgeray.store.axes import find_axes


def crossed(**axes):
    return pd.DataFrame(itertools.product(*axes.values()), columns=list(axes))


def axes_of(rows):
    return find_axes(rows.astype("category"))


def test_a_grid_gives_its_axes_and_its_fixed_inputs():
    axes = axes_of(crossed(kappa=[1.0, 2.0], x0=[40.0, 70.0], sigma=[0.3], mu=[np.nan]))
    assert (axes.gridded, axes.scattered, axes.fixed) == (("x0", "kappa"), (), {"sigma": 0.3})


def test_a_cars_own_parameters_are_no_axes_unless_swept():
    rows = crossed(car=["a", "b"], noise=[1.0, 2.0])
    axes = axes_of(rows.assign(cost=rows["car"].map({"a": 5.0, "b": 6.0})))
    assert axes.gridded == ("car", "noise")
    assert "cost" not in axes.keys


def test_zipped_axes_are_one_axis():
    rows = crossed(x0=[40.0, 70.0], kappa=np.linspace(1, 2, 20))
    axes = axes_of(rows.assign(sigma=1 / rows["kappa"]))
    assert (axes.gridded, axes.scattered) == (("x0", "kappa"), ())
    assert "sigma" in axes.keys


def test_each_car_may_have_its_own_grid():
    own = [
        crossed(car=["a"], x0=[30.0], alpha=np.linspace(3, 4, 9)),
        crossed(car=["b"], x0=[250.0], alpha=np.linspace(4.5, 5, 9)),
    ]
    axes = axes_of(pd.concat(own, ignore_index=True))
    assert (axes.gridded, axes.numeric()) == (("car", "alpha"), ["alpha"])


def test_a_sample_is_told_from_the_grid_that_it_is_crossed_with():
    sample = pd.DataFrame(np.random.default_rng(0).random((32, 2)), columns=["x0", "alpha"])
    axes = axes_of(sample.merge(crossed(target_value=np.linspace(0.8, 1, 21)), how="cross"))
    assert (axes.gridded, axes.scattered) == (("target_value",), ("x0", "alpha"))


def test_thinning_spares_the_drawn_axis_and_keeps_the_ends_of_the_others():
    steps = np.arange(20.0)
    rows = crossed(car=["a", "b"], x0=steps, alpha=steps, target_value=np.arange(50.0))
    kept = rows[thin(axes_of(rows), ["target_value"], 2500)]
    assert kept.nunique().to_dict() == {"car": 2, "x0": 5, "alpha": 5, "target_value": 50}
    assert len(kept) == 2500
    assert {0, 19} <= set(kept["x0"])


@pytest.mark.parametrize("limit", [1, 7, 100, 5000])
@pytest.mark.parametrize("levels", [3, 30, 10**6])
def test_thinning_any_design_keeps_some_rows_and_meets_the_limit(levels, limit):
    values = np.random.default_rng(1).integers(levels, size=(3000, 3))
    kept = thin(axes_of(pd.DataFrame(values, columns=["x0", "alpha", "kappa"])), ["x0"], limit)
    assert 0 < kept.sum() <= limit


def test_a_very_fine_axis_is_thinned_even_within_the_limit():
    assert thin(axes_of(crossed(x0=np.arange(5000.0))), ["x0"], 10_000).sum() == 400
