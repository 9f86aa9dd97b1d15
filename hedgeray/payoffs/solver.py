"""Both frontiers of a general market, each point from the first level that meets its tolerance."""

from functools import cache, cached_property, partial

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.core.records import Rows
from hedgeray.model.decision import Decision
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.points import shared_bank
from hedgeray.payoffs.market import GeneralMarket, names_of
from hedgeray.payoffs.optimise.hill import Hill
from hedgeray.payoffs.optimise.newton import settle
from hedgeray.payoffs.optimise.problem import Optimum, Problem
from hedgeray.payoffs.optimise.search import search
from hedgeray.payoffs.optimise.stencil import carry
from hedgeray.payoffs.results import Answer, relative_error, tabulate, trend_of
from hedgeray.payoffs.simulate.averages import LAST_LEVEL, Averages, first_level

Fixed = tuple[tuple[int, float], ...]
"""The place and the value of each decision that is not optimised."""
# More points cure an optimiser that noise has misled. What three levels do not cure, none will.
_MAX_FAILURES = 3
# An optimum that is known less well than this is searched for again at the next level.
_TRUSTED = 0.03
_THREADS = ThreadpoolController()


def _solve(
    problem: Problem, hill: Hill, level: int, coarse: Optimum | RowStatus | None
) -> Optimum | RowStatus:
    """One frontier's point. `coarse` is what the level before found."""
    top = hill.top(level)
    if isinstance(top, RowStatus):
        return top
    peak, frame, target = top.point[:, 0], hill.frame, problem.target[0]
    if not problem.sharpe and problem.kind is not TargetKind.RISK_AVERSION:
        assert problem.variance
        if problem.kind is TargetKind.M and target > top.mean[0] + 1e-13 * abs(target):
            return RowStatus.TARGET_UNREACHABLE
        if problem.kind is TargetKind.MAX_RISK or target >= top.mean[0]:
            top = top._replace(variance=np.maximum(carry(problem.variance, top.point, frame), 0.0))
            if problem.kind is TargetKind.M or top.risk[0] <= target:
                return top
    if isinstance(coarse, Optimum) and relative_error(coarse, hill.levels(level - 1)) < _TRUSTED:
        found = settle(problem, coarse.point[:, 0], frame)
        if found:
            return found
    start = search(problem, peak, frame)
    if isinstance(start, RowStatus):
        return start
    return settle(problem, start, frame) or RowStatus.NOT_CONVERGED


class GeneralSolver:
    """Solves one market. No target's answer depends on which others were asked for."""

    def __init__(self, market: GeneralMarket, sim: Sim) -> None:
        self.market, self.sim, self._first = market, sim, first_level(market)
        self.averages = cache(partial(Averages, market, shared_bank(sim.seed)))
        self._sharpe = market.asset.sharpe(market.horizon)
        self._hills: dict[tuple[Fixed, bool], Hill] = {}

    def _hill(self, fixed: Fixed, neutral: bool = False) -> Hill:
        if (fixed, neutral) not in self._hills:
            bounds, real = self.market.bounds.copy(), self._hill(fixed) if neutral else None
            for index, value in fixed:
                bounds[:, index] = value
            self._hills[fixed, neutral] = Hill(self.averages, self._first, bounds, real)
        return self._hills[fixed, neutral]

    @cached_property
    def _market_row(self) -> dict[str, float]:
        sharpe = np.nan if self._sharpe is None else self._sharpe
        return {"sharpe": sharpe, "trend": trend_of(self.averages(self._first))}

    def _answer(
        self, level: int, kind: TargetKind, value: float, fixed: Fixed, coarse: Answer | None
    ) -> Answer:
        at, hill = self.averages(level), self._hill(fixed)
        best, top = self._hill(()).top(level), hill.top(level)
        target = np.full(REPLICATES, value)
        if isinstance(top, RowStatus):
            return Answer(at, best, top)
        if kind is TargetKind.RATIO:
            if isinstance(best, RowStatus) or best.mean[0] <= 0:
                return Answer(
                    at, best, best if isinstance(best, RowStatus) else RowStatus.NO_PROFIT
                )
            target = value * best.mean
        hedged: Optimum | RowStatus = RowStatus.HEDGE_UNDEFINED
        if self._sharpe is not None:
            posed = TargetKind.M if kind is TargetKind.RATIO else kind
            problem = Problem(at.v0, at.psi, self._sharpe, posed, target)
            start = self._hill(fixed, neutral=True) if self._sharpe else hill
            hedged = _solve(problem, start, level, coarse and coarse.hedged)
        if kind in (TargetKind.RISK_AVERSION, TargetKind.MAX_RISK):
            if isinstance(hedged, RowStatus):
                return Answer(at, best, hedged)
            target = hedged.mean + problem.sharpe * hedged.investment
        problem = Problem(at.profit, at.variance, 0.0, TargetKind.M, target)
        unhedged = _solve(problem, hill, level, coarse and coarse.unhedged)
        return Answer(at, best, hedged, unhedged, target, hill.frame)

    def _refined(self, kind: TargetKind, value: float, fixed: Floats) -> dict[str, float]:
        low, high = self.market.bounds
        if np.any((fixed < low) | (fixed > high)):
            return {"status": RowStatus.TARGET_UNREACHABLE, "converged": True}
        given = np.flatnonzero(~np.isnan(fixed))
        held = tuple(zip(given.tolist(), fixed[given].tolist(), strict=True))
        answer, kept, failures = None, None, 0
        for level in range(self._first, LAST_LEVEL + 1):
            answer = self._answer(level, kind, value, held, answer)
            kept = kept if kept and answer.hedged is RowStatus.NOT_CONVERGED else answer
            failures += answer.has_failed
            if answer.error <= self.sim.rtol or failures == _MAX_FAILURES:
                break
        assert kept
        return tabulate(kept) | {"converged": kept.error <= self.sim.rtol}

    def _cell(self, kind: TargetKind, value: float, fixed: Floats) -> dict[str, float]:
        """A target's results by column. `fixed` has NaN for each decision that is optimised."""
        # The searches try decisions far from any that make sense, and pass over what overflows.
        # Their last digits would depend on the number of BLAS threads, which differs under Ray.
        with np.errstate(all="ignore"), _THREADS.limit(limits=1):
            row = self._refined(kind, value, fixed) | self._market_row
        if kind is TargetKind.RATIO and "m" in row:
            # Exactly as it was given, so that `where m_ratio = 0.9` finds it.
            row["m_ratio"] = value
        return row

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        """Fill a row of the payoff's `payoff_columns` for each cell."""
        keys = (Decision.prefix + name for name in names_of(self.market.decisions))
        fixed = np.column_stack([cells.setting(key) for key in keys])
        for cell, row in enumerate(out):
            found = self._cell(
                TargetKind(cells.kinds[cell]), float(cells.values[cell]), fixed[cell]
            )
            for name, value in found.items():
                row[name] = value
