"""Both frontiers of a general market, each point from the first level that meets its tolerance."""

import math
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from hedgeray.caveats.fit import fit_caveats
from hedgeray.caveats.trading import caveats_of_one, continuously, financial_share
from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind, Trend
from hedgeray.core.records import Row, Rows
from hedgeray.model.decision import Decision
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.points import shared_bank
from hedgeray.payoffs.market import Bounds, GeneralMarket
from hedgeray.payoffs.optimise.differences import at_own_points
from hedgeray.payoffs.optimise.frontier import FrontierSearch
from hedgeray.payoffs.optimise.maximum import Maximum
from hedgeray.payoffs.optimise.problem import Optimum, Problem
from hedgeray.payoffs.packing import names_of
from hedgeray.payoffs.results import Optima, exceeds, relative_error, trend_of, write_optima
from hedgeray.payoffs.simulate.averages import LAST_LEVEL, Averages, first_level

Fixed = tuple[tuple[int, float], ...]
"""The place and the value of each decision that is not optimised."""
# More points cure an optimiser that noise has misled. What three levels do not cure, none will.
_MAX_FAILURES = 3
# An optimum that is known less well than this is searched for again at the next level.
_TRUSTED = 0.03
_USUAL_SERVICE_LEVEL = 0.15
_THREADS = ThreadpoolController()


class _Cell(NamedTuple):
    kind: TargetKind
    value: float
    fixed: Fixed


class _Attempt(NamedTuple):
    """One level's try at a cell."""

    level: int
    coarse: Optima | None = None
    """What the level before found."""
    is_last: bool = False
    """Whether a failure would be final."""


def _with_variance(problem: Problem, peak: Optimum) -> Optimum:
    assert problem.variance
    variance = at_own_points(problem.variance, peak.points, peak.space)
    return peak._replace(variance=np.maximum(variance, 0.0))


def _end_of_frontier(problem: Problem, peak: Optimum) -> Optimum | RowStatus | None:
    """Without trading, a frontier ends at the largest mean. None for a target short of that."""
    if problem.sharpe or problem.kind is TargetKind.RISK_AVERSION:
        return None
    if problem.kind is TargetKind.MAX_RISK:
        end = _with_variance(problem, peak)
        return end if end.risk[POOLED] <= problem.target else None
    if exceeds(problem.target, peak.mean[POOLED]):
        return RowStatus.TARGET_UNREACHABLE
    return _with_variance(problem, peak) if problem.target >= peak.mean[POOLED] else None


def _frontier_point(
    problem: Problem, maximum: Maximum, attempt: _Attempt, coarse: Optimum | RowStatus | None
) -> Optimum | RowStatus:
    """`maximum` is of the problem's mean, and `coarse` is this point at the level before."""
    peak = maximum.at(attempt.level)
    if isinstance(peak, RowStatus):
        return peak
    end = _end_of_frontier(problem, peak)
    if end is not None:
        return end
    search = FrontierSearch(problem, attempt.is_last)
    if attempt.coarse and isinstance(coarse, Optimum):
        is_trusted = relative_error(coarse, attempt.coarse.averages) < _TRUSTED
        refined = search.from_coarser(coarse) if is_trusted else None
        if refined is not None:
            return refined
    return search.from_peaks(peak, maximum.lower_peaks)


class GeneralSolver:
    """Solves one market. No target's answer depends on which others were asked for."""

    def __init__(self, market: GeneralMarket, sim: Sim) -> None:
        self._market = market
        self._rtol = sim.rtol
        self._first_level = first_level(market)
        self._averages = cache(partial(Averages, market, shared_bank(sim.seed)))
        self._sharpe = market.asset.sharpe(market.horizon)
        self._maxima: dict[tuple[Fixed, bool], Maximum] = {}

    @cached_property
    def _trend(self) -> Trend:
        return trend_of(self._averages(self._first_level))

    def _bounds(self, fixed: Fixed) -> Bounds:
        low = self._market.bounds.low.copy()
        high = self._market.bounds.high.copy()
        for place, value in fixed:
            low[place] = high[place] = value
        return Bounds(low, high)

    def _maximum(self, fixed: Fixed, neutral: bool = False) -> Maximum:
        """Of the expected profit, or of V₀ if `neutral`."""
        if (fixed, neutral) not in self._maxima:
            real = self._maximum(fixed) if neutral else None
            maximum = Maximum(self._averages, self._first_level, self._bounds(fixed), real)
            self._maxima[fixed, neutral] = maximum
        return self._maxima[fixed, neutral]

    def _hedged(self, cell: _Cell, targets: Floats, attempt: _Attempt) -> Optimum | RowStatus:
        if self._sharpe is None:
            return RowStatus.HEDGE_UNDEFINED
        averages = self._averages(attempt.level)
        kind = TargetKind.M if cell.kind is TargetKind.RATIO else cell.kind
        problem = Problem(averages.v0, averages.psi, self._sharpe, kind, targets)
        # With S = 0 the two measures are one.
        maximum = self._maximum(cell.fixed, neutral=self._sharpe != 0)
        coarse = attempt.coarse.hedged if attempt.coarse else None
        return _frontier_point(problem, maximum, attempt, coarse)

    def _unhedged(self, cell: _Cell, m: Floats, attempt: _Attempt) -> Optimum | RowStatus:
        averages = self._averages(attempt.level)
        problem = Problem(averages.profit, averages.variance, 0.0, TargetKind.M, m)
        coarse = attempt.coarse.unhedged if attempt.coarse else None
        return _frontier_point(problem, self._maximum(cell.fixed), attempt, coarse)

    def _solve_level(self, cell: _Cell, attempt: _Attempt) -> Optima:
        averages = self._averages(attempt.level)
        best = self._maximum(fixed=()).at(attempt.level)
        peak = self._maximum(cell.fixed).at(attempt.level)
        if isinstance(peak, RowStatus):
            return Optima(averages, best, hedged=peak)
        targets = np.full(REPLICATES, cell.value)
        if cell.kind is TargetKind.RATIO:
            if isinstance(best, RowStatus):
                return Optima(averages, best, hedged=best)
            if best.mean[POOLED] <= 0:
                return Optima(averages, best, hedged=RowStatus.NO_PROFIT)
            targets = cell.value * best.mean
        hedged = self._hedged(cell, targets, attempt)
        if cell.kind in (TargetKind.RATIO, TargetKind.M):
            m = targets
        elif isinstance(hedged, Optimum):
            m = hedged.mean + (self._sharpe or 0.0) * hedged.investment
        else:
            return Optima(averages, best, hedged)
        return Optima(averages, best, hedged, self._unhedged(cell, m, attempt), m)

    def _solve(self, cell: _Cell) -> Optima:
        """Go up the levels until the tolerance is met."""
        kept = latest = self._solve_level(cell, _Attempt(self._first_level))
        failures = int(latest.has_failed)
        for level in range(self._first_level + 1, LAST_LEVEL + 1):
            if latest.error <= self._rtol or failures == _MAX_FAILURES:
                break
            is_last = level == LAST_LEVEL or failures == _MAX_FAILURES - 1
            latest = self._solve_level(cell, _Attempt(level, latest, is_last))
            failures += latest.has_failed
            if latest.hedged is not RowStatus.NOT_CONVERGED:
                kept = latest
        return kept

    def _is_within_bounds(self, fixed: Fixed) -> bool:
        low, high = self._market.bounds
        return all(low[place] <= value <= high[place] for place, value in fixed)

    def _fill(self, row: Row, cell: _Cell) -> None:
        if self._is_within_bounds(cell.fixed):
            optima = self._solve(cell)
            write_optima(row, optima)
            row.converged = optima.error <= self._rtol
            if cell.kind is TargetKind.RATIO and optima.m is not None:
                # Exactly as it was given, so that `where m_ratio = 0.9` finds it.
                row.m_ratio = cell.value
        else:
            row.status = RowStatus.TARGET_UNREACHABLE
            row.converged = True
        row.trend = self._trend
        if self._sharpe is not None:
            row.sharpe = self._sharpe
        row.caveats = fit_caveats(self._market.fit, self._market.asset, self._market.horizon).value
        row.caveats |= self._hedge_caveats(row)

    def _hedge_caveats(self, row: Row) -> int:
        """The payoff's curvature is unknown, so it is taken to be a newsvendor's."""
        if self._sharpe is None or math.isnan(row.hedged_risk):
            return 0
        asset = self._market.asset
        horizon = self._market.horizon
        payoff = self._market.payoff
        slopes, noises = np.broadcast_arrays(np.ravel(payoff.asset_slope), np.ravel(payoff.noise))
        sizes = zip(slopes * asset.x0 * asset.sigma, noises, strict=True)
        share = max(financial_share(*size, horizon) for size in sizes)
        profit = float(np.fmax(row.max_profit, 0.0))
        trading = continuously(asset.real_world(), horizon, self._sharpe, float(share), profit)
        risks = row.hedged_investment_risk, row.hedged_unhedgeable_risk
        return caveats_of_one(trading, *risks, _USUAL_SERVICE_LEVEL)

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        """Fill a row of the payoff's `payoff_columns` for each cell."""
        keys = [Decision.prefix + name for name in names_of(self._market.decisions)]
        settings = np.column_stack([cells.setting(key) for key in keys]).tolist()
        # The searches try decisions far from any that make sense, and pass over what overflows.
        # Their last digits would depend on the number of BLAS threads, which differs under Ray.
        with np.errstate(all="ignore"), _THREADS.limit(limits=1):
            for row, kind, value, own in zip(out, cells.kinds, cells.values, settings, strict=True):
                fixed = tuple((place, x) for place, x in enumerate(own) if not math.isnan(x))
                self._fill(row, _Cell(TargetKind(kind), float(value), fixed))
