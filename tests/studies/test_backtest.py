"""The backtest and the constraints as sweeps: their axes, their ids and their resumption."""

import pytest

import hedgeray
from hedgeray import InputError
from hedgeray.config.sweep import load_sweep
from hedgeray.execute import worker
from hedgeray.execute.plan import Plan
from hedgeray.hedging import trading
from tests.support import assert_same_rows, market

CELL = "car=sport", "asset.x0=40"
SMALL = *CELL, "backtest.paths=500"
AXES = "backtest.rebalancings=3,21", "backtest.trading_cost=0,0.01", "backtest.truth.kappa=null,1"


def test_a_cell_has_one_frontier_row_however_often_it_is_traded(sweep, tmp_path):
    targets = "target.ratio=0.9,1"
    result = sweep("backtest", *SMALL, *AXES, targets)
    frontier = sweep("frontier", *CELL, targets, out=tmp_path / "b").dataset
    assert (result.computed, result.statuses) == (16, {"ok": 16})
    assert result.dataset.query("from frontier order by 1") == frontier.query(
        "from frontier order by 1"
    )
    joined = result.dataset.query(
        "select strategy, count(*) n, bool_and(predicted_risk = hedged_risk) same from backtest b "
        "join frontier f using (cell_id) where price = hedged_price group by 1 order by 1"
    )
    assert joined.to_pydict() == {
        "strategy": ["mitigation", "none", "optimal"],
        "n": [16] * 3,
        "same": [None, False, True],
    }
    counts = hedgeray.status(tmp_path / "out").tables
    assert {name: (c.done, c.missing) for name, c in counts.items()} == {
        "markets": (1, 0),
        "frontier": (2, 0),
        "backtest": (16, 0),
    }


def test_rows_do_not_depend_on_how_they_were_reached(sweep, tmp_path):
    sweep("backtest", *SMALL, *AXES, out=tmp_path / "whole")
    sweep("paper", *CELL)
    assert sweep("backtest", *SMALL, "backtest.truth.kappa=1").computed == 1
    assert sweep("backtest", *SMALL, *reversed(AXES)).computed == 7
    assert_same_rows(tmp_path / "out", tmp_path / "whole")


def test_a_worker_can_stop_between_the_cells_of_one_market():
    loaded = load_sweep("backtest", (*SMALL, *AXES))
    (batch,) = Plan(loaded.design, loaded.study, {}).batches()
    assert (batch.count, worker.Worker(patience=-1.0).evaluate(batch).statuses) == (8, {"ok": 1})


def test_each_strategy_has_its_prediction_and_each_axis_its_effect(sweep):
    axes = "backtest.trading_cost=0,0.01", "backtest.truth.alpha=null,3"
    rows = sweep("backtest", *CELL, "backtest.paths=40000", *axes).dataset.to_pandas("backtest")
    rows = rows.fillna({"truth_alpha": 0}).set_index(["trading_cost", "truth_alpha", "strategy"])
    rows = rows.sort_index()
    plain = rows.loc[0, 0]
    assert ((plain["mean"] - plain.predicted_mean).abs() < 4 * plain.mean_se).all()
    predicted = plain.drop("mitigation")
    assert ((predicted.risk - predicted.predicted_risk).abs() < 4 * predicted.risk_se).all()
    gains = rows.xs("optimal", level="strategy").mean_gain
    assert gains[0, 0] > 0 > max(gains[0.01, 0], gains[0, 3])


def test_a_cell_with_no_decision_has_null_rows_with_a_status(sweep):
    cases = [
        "{asset.x0:200}",
        "{asset.x0:70,asset.kappa:10,target.max_risk:1e7}",
        "{asset.x0:70,decision.price:1}",
        "{asset.x0:200,target.m:1e6,backtest.position_limit:1}",
    ]
    result = sweep("backtest", "car=sport", f"cases=[{','.join(cases)}]")
    assert result.statuses == {"no_profit": 2, "hedge_undefined": 1, "target_unreachable": 1}
    rows = result.dataset.to_arrow("backtest")
    assert len(rows) == rows["mean"].null_count == rows["percentile_50"].null_count == 12


def rows_of(sweep, *overrides, by=()):
    words = {word.partition("=")[0]: word for word in (*CELL, *overrides)}.values()
    rows = sweep("backtest", *words).dataset.to_pandas("backtest")
    return rows.fillna(dict.fromkeys(by, -1)).set_index([*by, "strategy"]).sort_index()


def test_with_no_continuous_hedge_the_other_strategies_take_the_no_hedging_decision(sweep):
    rows = rows_of(sweep, "asset.x0=66", "asset.kappa=12", "backtest.paths=40000")
    cell = hedgeray.solve_cell(market(x0=66, kappa=12))
    assert set(rows.status) == {"hedge_undefined"}
    assert rows.loc["optimal", ["price", "mean", "at_unhedged_decision"]].isna().all()
    filled = rows.drop("optimal")
    assert filled.at_unhedged_decision.all()
    assert set(filled.price) == {cell.unhedged_price}
    none = rows.loc["none"]
    assert abs(none["mean"] - cell.m) < 4 * none.mean_se
    assert abs(none.risk - cell.unhedged_risk) < 4 * none.risk_se
    assert (abs(filled["mean"] - filled.predicted_mean) < 4 * filled.mean_se).all()


def test_rebalancings_follow_trades(sweep):
    axes = "backtest.paths=500", "trades=null,5", "backtest.rebalancings=3,21"
    with pytest.warns(UserWarning, match="counts only where trades=null"):
        result = sweep("backtest", *CELL, *axes)
    found = result.dataset.query("select trades, rebalancings, count(*) from backtest group by all")
    assert {tuple(row.values()) for row in found.to_pylist()} == {
        (None, 3, 3),
        (None, 21, 3),
        (5, 5, 3),
    }
    assert sweep("backtest", *CELL, "backtest.paths=500", "trades=5").computed == 0
    assert hedgeray.status(result.dataset.path).tables["backtest"].missing == 0


def test_a_limit_caps_the_investment_alone(sweep):
    axes = "trades=5", "backtest.paths=20000", "backtest.position_limit=null,0,1,1e6"
    rows = rows_of(sweep, *axes, by=["position_limit"])
    optimal, mitigation = (rows.xs(name, level="strategy") for name in ("optimal", "mitigation"))
    same = ["mean", "risk", "largest_position", "worst_drawdown", "turnover"]
    assert optimal.loc[0, same].equals(mitigation.loc[0, same])
    assert optimal.loc[1e6, same].equals(optimal.loc[-1, same].rename(1e6))
    assert mitigation["mean"].nunique() == 1
    cap = hedgeray.solve_cell(market(x0=40)).nv_profit + mitigation.largest_position[1]
    assert 0.9 * cap < optimal.largest_position[1] <= cap < optimal.largest_position[-1]
    assert optimal["mean"][0] < optimal["mean"][1] < optimal["mean"][-1]
    assert rows.xs("none", level="strategy").worst_drawdown.max() == 0


@pytest.mark.parametrize(
    ("overrides", "marked"),
    [
        ((), set()),
        (("asset.kappa=5.356",), {"optimal", "mitigation", "none"}),
        (("asset.x0=66", "asset.kappa=9"), {"optimal"}),
        (("asset.x0=66", "asset.kappa=9", "backtest.position_limit=2"), set()),
        (("asset.x0=66", "asset.kappa=9", "trades=5"), set()),
        (("target.ratio=0.5",), {"optimal", "mitigation", "none"}),
    ],
)
def test_an_error_that_cannot_be_known_is_withheld(sweep, overrides, marked):
    rows = rows_of(sweep, "backtest.paths=20000", *overrides)
    assert set(rows.index[rows.heavy_tails]) == set(rows.index[rows.risk_se.isna()]) == marked


def test_a_failed_cell_is_retried_whole(sweep, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(trading, "_LARGEST_RETURN", 1.0)
        assert sweep("backtest", *SMALL).statuses == {"failed": 1}
    counts = hedgeray.status(tmp_path / "out").tables
    assert (counts["backtest"].failed, counts["frontier"].done) == (1, 1)
    sweep("backtest", *SMALL)
    sweep("backtest", *SMALL, out=tmp_path / "calm")
    assert_same_rows(tmp_path / "out", tmp_path / "calm")


def test_a_constraint_is_an_axis_and_null_lifts_it(sweep, tmp_path):
    (tmp_path / "fixed.yaml").write_text("decision: {quantity: 9000}")
    sweep(tmp_path / "fixed.yaml", *CELL, "decision.quantity=null,12000")
    assert sweep("paper", *CELL).computed == 0
    assert sweep(tmp_path / "fixed.yaml", *CELL, "decision.price=41000").computed == 1
    dataset = sweep("backtest", *SMALL, "decision.quantity=12000").dataset
    assert len(dataset.to_arrow("frontier")) == 3
    assert dataset.query(
        "select distinct quantity, decision_quantity from backtest"
    ).to_pylist() == [{"quantity": 12000, "decision_quantity": 12000}]


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("backtest", ["backtest.rebalancings=0"], "backtest.rebalancings=0: must be at least 1"),
        ("backtest", ["backtest.position_limit=-1"], "position_limit=-1: must be at least 0"),
        ("frontier", ["trades=0"], "trades=0: must be at least 1"),
        ("frontier", ["trades=null,2.5"], "trades=2.5: must be a whole number"),
        ("surface", ["trades=513"], "trades=513: must be at most 512"),
        ("substitutes", ["trades=null,21"], "trades is for the main model alone"),
        ("backtest", ["backtest.paths=null"], "must be a number"),
        ("backtest", ["backtest.truth.sigma=0"], "backtest.truth.sigma=0: must be above 0"),
        ("backtest", ["backtest.truth.mu=0.1"], "backtest.truth.mu is not a key of asset=wti"),
        ("backtest", ["backtest.truth.kapa=1"], "Did you mean 'backtest.truth.kappa'"),
        ("frontier", ["backtest.paths=1000"], "only the backtest and uncertainty studies"),
        ("surface", ["decision.price=41000"], "only the frontier, backtest, uncertainty"),
        ("frontier", ["decision.price=41000", "decision.quantity=1"], "Give only one of"),
    ],
)
def test_bad_keys_are_refused(name, overrides, message):
    with pytest.raises(InputError, match=message):
        load_sweep(name, overrides)
