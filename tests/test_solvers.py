"""The contract that both solvers keep: a market's cells in, and a record for each out."""

from dataclasses import asdict

import numpy as np
import pytest

from hedgeray import Newsvendor, Sim
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import null_rows, values_of
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.payoff import payoff_columns
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.solver import GeneralSolver
from tests.support import market

TARGETS = [("ratio", 0.95), ("m", 1.1e8), ("risk_aversion", 2e-8), ("max_risk", 2e7)]


def main(own):
    return NewsvendorSolver(own, Sim()), FrontierResult.columns


def general(own):
    fields = {k: v for k, v in asdict(own.car).items() if k in Newsvendor.__dataclass_fields__}
    posed = GeneralMarket(Newsvendor(**fields), own.asset, own.horizon)
    return GeneralSolver(posed, Sim()), payoff_columns(list(posed.stored_names()))


def solve(make, own, targets, **fixed):
    solver, columns = make(own)
    kinds = np.array([TargetKind[kind.upper()] for kind, _ in targets])
    settings = {f"decision.{name}": np.array(values, float) for name, values in fixed.items()}
    rows = null_rows(columns, len(targets))
    solver.frontier(MarketCells(kinds, np.array([x for _, x in targets], float), settings), rows)
    return [values_of(columns, row) for row in rows]


@pytest.mark.parametrize("make", [main, general])
class TestContract:
    def test_each_kind_of_target_is_met(self, make):
        ratio, mean, averse, capped = rows = solve(make, market(x0=40), TARGETS)
        assert [(row["status"], row["converged"]) for row in rows] == [("ok", True)] * 4
        assert (ratio["m_ratio"], ratio["above_maximum"]) == (0.95, False)
        assert (mean["m"], mean["above_maximum"], mean["unhedged_risk"]) == (1.1e8, True, None)
        # m − γB is greatest where dB/dm = 1/γ.
        slope = 2 * averse["hedged_risk"] * averse["hedged_incremental_risk"]
        assert slope == pytest.approx(1 / 2e-8, rel=1e-3)
        assert capped["hedged_risk"] == pytest.approx(2e7, rel=1e-4)
        for row in rows:
            parts = row["hedged_investment_risk"], row["hedged_unhedgeable_risk"]
            assert np.hypot(*parts) == pytest.approx(row["hedged_risk"])

    def test_a_row_does_not_depend_on_its_batch(self, make):
        prices = [np.nan, 41_000, np.nan, np.nan]
        together = solve(make, market(x0=40), TARGETS, price=prices)
        assert together[1]["hedged_price"] == 41_000
        for row, target, price in zip(together, TARGETS, prices, strict=True):
            assert solve(make, market(x0=40), [target], price=[price]) == [row]

    @pytest.mark.parametrize(
        ("own", "ratio", "fixed", "status"),
        [
            (market(x0=200), 1, {}, "no_profit"),
            (market(kappa=10), 1, {}, "hedge_undefined"),
            (market(asset="gbm", mu=0), 1.1, {}, "target_unreachable"),
            (market(), 1, {"price": [1]}, "target_unreachable"),
        ],
    )
    def test_a_cell_with_no_answer_says_why(self, make, own, ratio, fixed, status):
        (row,) = solve(make, own, [("ratio", ratio)], **fixed)
        assert (row["status"], row["hedged_risk"], row["hedged_price"]) == (status, None, None)


def test_the_solvers_agree_on_every_column_that_they_share():
    ours, theirs = (
        solve(make, market("compact", x0=100), TARGETS[:1])[0] for make in (main, general)
    )
    shared = [name for name in ours.keys() & theirs.keys() if not name.endswith("_se")]
    assert len(shared) > 20
    for name in shared:
        rough = name in ("risk_reduction", "unhedged_financial_variance")
        near = ours[name]
        if isinstance(near, float):
            near = pytest.approx(near, rel=0.05 if rough else 0.01)
        assert theirs[name] == near, name
