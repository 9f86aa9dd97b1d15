import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import hedgeray
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.studies import STUDIES
from tests.support import assert_same_rows, market

ONE_MARKET = "car=sport", "asset.x0=40"


def test_a_row_depends_on_its_own_inputs_alone(sweep, tmp_path):
    hard = "car=compact", "asset.kappa=3", "asset.sigma=0.9"
    together = sweep("frontier", *hard, "asset.x0=60,100", "target.ratio=0.55,0.9,1,1.1").dataset
    for ratio in (1.1, 0.9, 0.55, 1):
        alone = sweep(
            "frontier", *hard, "asset.x0=100", f"target.ratio={ratio}", out=tmp_path / "b"
        )
    for table in together.tables:
        sql = f"from {table} where x0 = 100 order by 1"
        assert alone.dataset.query(sql).equals(together.query(sql))


def test_a_shared_risk_neutral_law_changes_no_row(sweep, tmp_path):
    """With X₀ varying fastest no two markets in a row share a law; with it slowest, most do."""
    axes = ["asset.x0=40,41", "asset.kappa=0.2,1,3,9", "asset.alpha=3,4.2,5"]
    sweep("cell", *axes)
    sweep("cell", *reversed(axes), out=tmp_path / "b")
    assert_same_rows(tmp_path / "out", tmp_path / "b")


def test_one_cell_from_python_is_the_stored_row(sweep):
    dataset = sweep("paper", *ONE_MARKET).dataset
    row = dataset.to_arrow("markets").to_pylist()[0] | dataset.to_arrow("frontier").to_pylist()[0]
    assert vars(hedgeray.solve_cell(market(x0=40))).items() <= row.items()


@pytest.mark.parametrize(
    ("study", "statuses"),
    [
        ("frontier", ["ok", "no_profit", "hedge_undefined", "target_unreachable"]),
        ("surface", ["ok", "no_profit", "hedge_undefined", "target_unreachable"]),
        ("unhedged", ["ok", "no_profit", "ok", "target_unreachable"]),
    ],
)
def test_what_is_undefined_is_null_with_a_status(tmp_path, study, statuses):
    cases = [
        {"asset.x0": 1},
        {"asset.x0": 200},
        {"asset.x0": 70, "asset.kappa": 10},
        {"asset.x0": 71, "asset": "gbm", "asset.mu": 0, "target.ratio": 1.1},
    ]
    overrides = {"study": study, "car": "sport", "cases": cases}
    dataset = hedgeray.run("paper", overrides, out=tmp_path, serial=True, progress=False).dataset
    rows = dataset.to_arrow(study)
    by_x0 = dict(zip(rows["x0"].to_pylist(), rows["status"].to_pylist(), strict=True))
    assert [by_x0[case["asset.x0"]] for case in cases] == statuses
    for table in STUDIES[study].tables:
        stored = dataset.to_arrow(table.name)
        assert stored.schema.equals(table.schema, check_metadata=True)
        floats = [column for column in stored.columns if column.type == pa.float64()]
        assert not any(pc.any(pc.invert(pc.is_finite(column))).as_py() for column in floats)


def test_the_default_surface_is_centred_on_the_optimum(sweep):
    rows = sweep("surface", *ONE_MARKET).dataset.to_pandas("surface")
    best, cell = rows.loc[rows.variance.idxmin()], hedgeray.solve_cell(market(x0=40))
    assert len(rows) == 41 * 41
    assert (best.price_offset, best.vpq_offset) == (0, 0)
    assert (best.price, best.vpq, best.variance) == pytest.approx(
        (cell.hedged_price, cell.hedged_vpq, cell.hedged_risk**2)
    )
    assert rows.converged.all()


def test_an_infeasible_decision_has_no_variance(sweep):
    grid = "surface.price=30000,41000,60000", "surface.vpq=99000"
    rows = sweep("surface", *ONE_MARKET, *grid).dataset.to_pandas("surface").sort_values("price")
    assert rows.feasible.tolist() == rows.variance.notna().tolist() == [False, True, False]
    assert rows.status.tolist() == ["target_unreachable", "ok", "target_unreachable"]


def test_a_cell_that_raises_is_recorded_and_retried(sweep, tmp_path, monkeypatch):
    grid, solve = ("car=sport", "target.ratio=0.9,0.95,1"), NewsvendorSolver.frontier

    def fragile(self, cells, out):
        if self.market.asset.x0 > 50 and np.isin(0.95, cells.values):
            raise ZeroDivisionError("on purpose")
        return solve(self, cells, out)

    with monkeypatch.context() as patch:
        patch.setattr(NewsvendorSolver, "frontier", fragile)
        first = sweep("frontier", *grid)
        assert (first.statuses, first.errors) == (
            {"ok": 7, "failed": 2},
            {"ZeroDivisionError: on purpose": 2},
        )
        failed = first.dataset.query(
            "select x0, target_value, error from frontier where status = 'failed' order by 1"
        )
        assert failed.to_pylist()[0] == {
            "x0": 70,
            "target_value": 0.95,
            "error": "ZeroDivisionError: on purpose",
        }
        assert sweep("frontier", *grid).computed == 2
    assert sweep("frontier", *grid, "asset.x0=70").computed == 1
    counts = hedgeray.status(tmp_path / "out").tables["frontier"]
    assert (counts.done, counts.failed, counts.missing) == (8, 1, 0)
    assert sweep("frontier", *grid).statuses == {"ok": 1}
    sweep("frontier", *grid, out=tmp_path / "calm")
    assert_same_rows(tmp_path / "out", tmp_path / "calm")


def test_a_row_that_its_solver_left_without_a_status_is_not_stored(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(NewsvendorSolver, "frontier", lambda *_: None)
    with pytest.raises(ValueError, match="negative"):
        sweep("cell")
    assert not hedgeray.Dataset(tmp_path / "out").to_arrow("frontier").num_rows
