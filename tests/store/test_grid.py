import sys

import numpy as np
import pytest

import hedgeray


def assert_holds_every_row(grid, dataset, table, column):
    rows = dataset.to_pandas(table)
    flat = grid[column].to_dataframe().reset_index()
    both = rows.merge(flat, on=list(grid[column].dims))
    assert len(both) == len(rows) == len(flat)
    np.testing.assert_array_equal(both[f"{column}_x"], both[f"{column}_y"])


def test_dimensions_followers_and_attributes(sweep):
    sweep("paper", "asset.x0=100", "target.ratio=1.1,0.9")
    dataset = sweep("paper", "asset.x0=40,70", "target.ratio=1.1,0.9").dataset
    grid = dataset.to_xarray("frontier")
    assert dict(grid.sizes) == {"car": 2, "x0": 3, "target_value": 2}
    assert grid["x0"].values.tolist() == [40, 70, 100]
    assert grid.coords["cost"].sel(car="sport") == hedgeray.load_car("sport").cost
    assert (grid.coords["cost"].dims, grid.coords["kappa"].dims) == (("car",), ())
    assert grid["x0"].attrs == {"units": "money", "meaning": "Asset price at time 0 (X₀)."}
    assert grid["unhedged_risk"].sel(target_value=1.1).isnull().all()
    assert_holds_every_row(grid, dataset, "frontier", "unhedged_risk")

    part = dataset.to_xarray("frontier", ["m"], at={"car": "sport", "x0": [40, 100]})
    assert list(part) == ["m"]
    assert part["m"].equals(grid["m"].sel(car="sport", x0=[40, 100]).assign_coords(part.coords))


@pytest.mark.parametrize(
    ("arguments", "table", "column", "sizes"),
    [
        (["cell", "asset=wti,gbm", "asset.kappa=1,2"], "markets", "nv_risk", {"kappa": 3}),
        (
            ["cell", "car=sport,compact", "car.salvage=0,9", "decision.quantity=null,12000"],
            "frontier",
            "hedged_risk",
            {"car": 2, "salvage": 2, "decision_quantity": 2},
        ),
        (
            ["surface", "car=sport"],
            "surface",
            "variance",
            {"x0": 3, "price_offset": 41, "vpq_offset": 41},
        ),
        (
            ["backtest", "asset.x0=40", "backtest.paths=1000"],
            "backtest",
            "risk",
            {"car": 2, "strategy": 3},
        ),
    ],
)
def test_other_designs_and_tables(sweep, arguments, table, column, sizes):
    dataset = sweep(*arguments).dataset
    grid = dataset.to_xarray(table)
    assert dict(grid.sizes) == sizes
    assert_holds_every_row(grid, dataset, table, column)


def test_one_cell_has_no_dimension(sweep):
    dataset = sweep("cell").dataset
    grid = dataset.to_xarray("frontier")
    assert not grid.sizes
    assert grid["m"].item() == dataset.to_pandas("frontier")["m"].item()


def test_dims_chooses_among_zipped_axes(sweep):
    zipped = "asset.kappa=1,2", "asset.sigma=0.4,0.3", "zip=[asset.kappa,asset.sigma]"
    grid = sweep("cell", *zipped).dataset.to_xarray("markets", dims=["kappa"])
    assert grid.coords["sigma"].values.tolist() == [0.4, 0.3]


def test_refusals(sweep, monkeypatch):
    sweep("paper")
    dataset = sweep("cell", "asset.x0=55").dataset
    for options, message in (
        ({}, "7 rows are no grid: they lie on 7 of the 8 points of 2 car × 4 x0"),
        ({"dims": ["car"]}, "lie on 2 of the 2 points"),
        ({"at": {"x0": 41}}, "No row is left with x0=41"),
        ({"columns": ["hedged_rsk"]}, "Did you mean 'hedged_risk'"),
    ):
        with pytest.raises(hedgeray.InputError, match=message):
            dataset.to_xarray("frontier", **options)
    assert dict(dataset.to_xarray("frontier", at={"car": "sport"}).sizes) == {"x0": 4}
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(hedgeray.HedgerayError, match="pip install xarray"):
        dataset.to_xarray("frontier")
