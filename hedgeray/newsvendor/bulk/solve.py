"""The loop over markets."""

import math
from typing import NamedTuple, cast

import numpy as np

from hedgeray.caveats.trading import continuously
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.bulk.curves import (
    Sampler,
    fill,
    new_exposure,
    no_law,
    share_neutral_law,
    simulate_law,
)
from hedgeray.newsvendor.bulk.markets import demand_in, may_be_ordinary, problem_in
from hedgeray.newsvendor.optimise import free
from hedgeray.newsvendor.optimise.maximum import doubts_profit, maximise_into
from hedgeray.newsvendor.optimise.optimum import new_optima
from hedgeray.newsvendor.optimise.targets import pose_hedged, pose_unhedged
from hedgeray.newsvendor.results import frontier
from hedgeray.newsvendor.results.caveats import caveats_of_decision, flag_frontier
from hedgeray.newsvendor.simulate.engines import take_normals
from hedgeray.newsvendor.simulate.integrals import Law, is_finite
from hedgeray.newsvendor.simulate.knots import Floors
from hedgeray.newsvendor.simulate.paths import is_trendless
from hedgeray.newsvendor.simulate.resolution import Resolution, choose_grids
from hedgeray.newsvendor.theory import conditions, hurting
from hedgeray.newsvendor.theory.theorems import judge
from hedgeray.numerics.gauss import shared_rules
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.jit import helper, long_kernel
from hedgeray.numerics.points import shared_bank

_MOST_PANELS = 3
"""A market whose paths need more is seldom settled by the first level."""
_MOST_EXPOSURE = 1e6
# For a plain literal, Numba would compile the kernel that takes it again.
_FROM_THE_START = cast(int, np.int64(0))


class _Simulated(NamedTuple):
    """One market's first level."""

    at: Resolution
    real: Law
    neutral: Law
    best: Row
    neutral_best: Row


@helper
def _describe(market: Row, level: _Simulated, row: Row) -> bool:
    """Fill a `MarketResult`, and say whether it is settled."""
    at, real_law, neutral_law, best, neutral_best = level
    real = problem_in(market, real_law, real_law.variance, 0.0)
    neutral = problem_in(market, neutral_law, neutral_law.variance, 0.0)
    conditions.tabulate(
        at.process,
        real,
        best.payoff[POOLED],
        real_law.knots,
        real_law.probits,
        neutral_law.knots,
        neutral_law.probits,
        row,
    )
    error = hurting.tabulate(real, neutral, best, neutral_best, at.allowance.law, market.rtol, row)
    own_caveats = caveats_of_decision(real, row.nv_price, row.nv_vpq, row.nv_profit)
    row.caveats = int(market.caveats) | own_caveats
    row.kappa_condition = True
    row.sharpe = market.sharpe
    row.long_run_gap = market.long_run_gap
    return not error > market.rtol


@helper
def _optimise_hedged(sampler: Sampler, market: Row, level: _Simulated, optima: Rows) -> None:
    psi = new_exposure(sampler, level.at, level.neutral, True)
    problem = problem_in(market, level.neutral, psi.curve, market.sharpe)
    first, last = free.first_cover(problem, level.neutral_best, optima)
    fill(sampler, level.at, psi, first, last, last + 1)
    while free.optimise(problem, level.neutral_best, first, 0.0, optima):
        first -= 1
        fill(sampler, level.at, psi, first, first + 1, first + 1)


@helper
def _solve_cells(
    sampler: Sampler, market: Row, level: _Simulated, kinds: Ints, values: Floats, out: Rows
) -> bool:
    """Fill each `FrontierResult` but for its caveats and theorem. Say whether all are settled."""
    at, law, _, best, _ = level
    real = problem_in(market, law, law.variance, 0.0)
    profit = best.payoff[POOLED]
    has_hedge = market.sharpe > 0.0
    hedged = new_optima(len(out))
    pose_hedged(kinds, values, best, has_hedge, hedged)
    _optimise_hedged(sampler, market, level, hedged)
    unhedged = new_optima(len(out))
    pose_unhedged(hedged, profit, unhedged)
    free.optimise(real, best, _FROM_THE_START, 0.0, unhedged)

    chi = new_exposure(sampler, at, law, False)
    first, last = frontier.intervals_used(law.nodes, unhedged)
    if first < last:
        fill(sampler, at, chi, first, last, last + 1)
    rtol = market.rtol
    errors = frontier.tabulate(
        real, chi.curve, profit, has_hedge, at.allowance, rtol, kinds, values, hedged, unhedged, out
    )
    is_settled = True
    for error in errors:
        is_settled &= not error > rtol
    return is_settled


@helper
def _annotate(
    market: Row, level: _Simulated, described: Row, kinds: Ints, values: Floats, out: Rows
) -> None:
    """Add the cells' caveats, and the theorems' verdicts."""
    profit = described.nv_profit if described.nv_profit > 0.0 else 0.0
    law = level.at.process.real_world
    trading = continuously(law, market.horizon, market.sharpe, market.financial_share, profit)
    real = problem_in(market, level.real, level.real.variance, 0.0)
    flag_frontier(real, trading, np.int64(described.caveats).item(), out)
    for cell, row in enumerate(out):
        if kinds[cell] == TargetKind.RATIO and values[cell] == 1.0:
            judge(described, row)


@long_kernel
def _solve_each(
    sampler: Sampler,
    markets: Rows,
    starts: Ints,
    kinds: Ints,
    values: Floats,
    described: Rows,
    out: Rows,
    is_solved: Mask,
    maxima: Rows,
) -> None:
    """`maxima` is room for two. A row does not keep its array alive, so the caller must."""
    best = maxima[0]
    neutral_best = maxima[1]
    # Neighbours often differ only in their trends, and so share the risk-neutral law.
    latest = choose_grids(demand_in(markets[0]), 0)
    latest_floors = Floors(math.nan, math.nan)
    neutral = no_law()
    for index, market in enumerate(markets):
        demand = demand_in(market)
        if not (may_be_ordinary(market) and abs(demand.exposure) < _MOST_EXPOSURE):
            continue
        at = choose_grids(demand, 0)
        if at.process.panels > _MOST_PANELS or is_trendless(at.process):
            continue
        floors = Floors(market.price_slope * market.cost, market.price_slope * market.salvage)
        if not (floors == latest_floors and share_neutral_law(at, latest)):
            neutral = simulate_law(sampler, at, at.process.risk_neutral, floors)
            latest = at
            latest_floors = floors
        real = simulate_law(sampler, at, at.process.real_world, floors)
        if not (is_finite(real) and is_finite(neutral)):
            continue
        maximise_into(problem_in(market, real, real.variance, 0.0), best)
        maximise_into(problem_in(market, neutral, neutral.variance, 0.0), neutral_best)
        level = _Simulated(at, real, neutral, best, neutral_best)
        if doubts_profit(best.payoff) or not _describe(market, level, described[index]):
            continue
        own = slice(starts[index], starts[index + 1])
        if _solve_cells(sampler, market, level, kinds[own], values[own], out[own]):
            _annotate(market, level, described[index], kinds[own], values[own], out[own])
            is_solved[index] = True


def solve_ordinary(
    markets: Rows, cells: MarketCells, starts: Ints, described: Rows, out: Rows
) -> Mask:
    """Fill the null rows of those packed markets that are ordinary, and say which they are.

    Market i has the row `described[i]`, and the cells from `starts[i]` up to `starts[i + 1]`.
    The rows of the other markets are left spoilt.
    """
    is_solved = np.zeros(len(markets), bool)
    seed, *other_seeds = set(markets["seed"].tolist())
    if other_seeds:
        return is_solved
    normals = take_normals(shared_bank(int(seed)), chunks=1, panels=_MOST_PANELS)
    sampler = Sampler(normals, shared_rules())
    targets = starts, cells.kinds, cells.values
    _solve_each(sampler, markets, *targets, described, out, is_solved, new_optima(2))
    return is_solved
