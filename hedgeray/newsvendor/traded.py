"""The curves of a hedge with N trades, in the form that the optimisers read.

Nothing is sampled, so the jackknife's replicates carry the grid's errors instead. One holds a
coarser grid's curves, two the bias that the length of a time step may leave, and the others the
pooled curves again. Every standard error that follows from them is then a bound.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.market import Market
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.simulate.curves import CURVATURE, DERIVATIVES, LEFT, SLOPE, VALUE
from hedgeray.newsvendor.simulate.simulator import Law
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.stencil import POINTS, jets_at
from hedgeray.recursion import extent
from hedgeray.recursion.backward import Curves, curves_on, investment_in
from hedgeray.recursion.grid import Grid, fineness_at, plan_grid

_COARSER, _SHIFTED, _SCALED = range(POOLED + 1, POOLED + 4)
_HIGHEST = 5.5
_MOST_NODES = 400
_REFINED_NODES = 3e8
"""No grid is refined beyond this size, which takes about ten seconds."""
_GUESS_ERROR = 2.0
"""In log e, where that is only guessed."""


class _Jets(NamedTuple):
    """`[node, derivative]`"""

    shortfall: Floats
    log_variance: Floats


def _reliable(curves: Curves) -> Curves:
    """Without the far left, if e has been lost there."""
    (lost,) = np.nonzero(~(curves.variances > 1e-150))
    first = lost[-1] + 2 if len(lost) else 0
    if len(curves.vpqs) - first < POINTS or not np.isfinite(curves.shortfalls[first:]).all():
        raise ArithmeticError("the market is too extreme for the grid of its trades")
    return Curves(*(values[first:] for values in curves))


def _jets(curves: Curves, nodes: Floats) -> _Jets:
    """Beyond the last VPQ, V has slope 1 and e is flat."""
    values = np.column_stack([curves.shortfalls, np.log(curves.variances)])
    inside = np.minimum(nodes, curves.vpqs[-1])
    found = _Jets(*jets_at(curves.vpqs, values, inside).transpose(2, 0, 1))
    is_beyond = nodes > inside
    found.shortfall[:, VALUE] += nodes - inside
    found.shortfall[is_beyond, SLOPE:] = 1.0, 0.0
    found.log_variance[is_beyond, SLOPE:] = 0.0
    return found


def _as_curve(jets: Floats) -> Floats:
    """From `[node, derivative, replicate]` to both ends of each interval."""
    return np.concatenate([jets[:-1], jets[1:]], axis=1)


def _shifted(jets: Floats, shifts: Floats) -> Floats:
    moved = jets.copy()
    moved[:, :CURVATURE] += shifts[:, None] * jets[:, SLOPE:]
    return moved


def _replicated(fine: Floats, coarse: Floats, shifts: Floats) -> Floats:
    jets = np.repeat(fine[..., None], REPLICATES, axis=2)
    jets[..., _COARSER] = coarse
    jets[..., _SHIFTED] = _shifted(fine, shifts)
    return jets


class TradedCurves:
    """One market's, on ever finer grids."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.sharpe, self.leverage = investment_in(market)
        self._grids: dict[int, Grid] = {}
        self._curves: dict[int, Curves] = {}

    @cached_property
    def _vpqs(self) -> tuple[float, float]:
        """From the corner, or as deep as can matter, to where all demand is met."""
        deepest = extent.least_size(self._market, extent.DEEPEST)
        corner = min(max(self._market.least_vpq, deepest), extent.least_size(self._market, 3))
        return (corner if self.sharpe else deepest), extent.greatest_size(self._market, _HIGHEST)

    def _grid(self, level: int) -> Grid:
        if level not in self._grids:
            self._grids[level] = plan_grid(
                self._market, self._vpqs, fineness_at(self._market, level)
            )
        return self._grids[level]

    def _curves_at(self, level: int) -> Curves:
        if level not in self._curves:
            self._curves[level] = _reliable(curves_on(self._market, self._grid(level)))
        return self._curves[level]

    @property
    def _financial_spread(self) -> float:
        """About the standard deviation of the asset's part of the market size."""
        asset = self._market.asset
        exposure = abs(self._market.car.asset_slope) * asset.x0
        return exposure * asset.sigma * math.sqrt(self._market.horizon / 3)

    def _step_bias(self, steps: int, log_variances: Floats) -> tuple[Floats, float]:
        """Bounds on the time steps' bias: a shift in R at each node, and a relative error.

        The trapezoid misses some of the skew of the mean price, and some of its trend. Each falls
        as the square of the steps. The constants are about twice those of the expansions.
        """
        market = self._market
        drift, kappa, sigma = market.asset.real_world()
        exposure = abs(market.car.asset_slope) * market.asset.x0
        volatility = sigma * math.sqrt(market.horizon)
        financial = self._financial_spread
        share = financial**2 / (financial**2 + market.noise_scale**2)
        square_depths = 2 * (log_variances.max() - log_variances)
        skew = 0.3 * volatility * financial * share * (1 + square_depths)
        reversion = kappa * market.horizon
        trend = abs(drift) * market.horizon + reversion * volatility
        shifts = skew + exposure * trend * (trend + reversion) / 6
        return shifts / steps**2, share * (volatility + reversion**2 + trend) / 2 / steps**2

    def problem(self, level: int, real: Law) -> Problem:
        """The hedged frontier on a level's grid, or on the finest that is not too large."""
        assert self.sharpe is not None
        while level > 0 and self._grid(level).nodes > _REFINED_NODES:
            level -= 1
        fine = self._curves_at(level)
        coarse = self._curves_at(level - 1)
        vpqs = fine.vpqs[fine.vpqs >= coarse.vpqs[0]]
        # With no reward for risk V is the real-world shortfall, whose maximum must be met exactly.
        nodes = vpqs[:: math.ceil(len(vpqs) / _MOST_NODES)] if self.sharpe else real.nodes
        nodes = nodes[nodes >= vpqs[0]]
        ours = _jets(fine, nodes)
        theirs = _jets(coarse, nodes)
        shifts, factor = self._step_bias(self._grid(level).steps, ours.log_variance[:, VALUE])
        shortfalls = _replicated(ours.shortfall, theirs.shortfall, shifts)
        variances = _replicated(ours.log_variance, theirs.log_variance, shifts)
        variances[:, VALUE, _SCALED] += factor
        spread = self._financial_spread
        shortfalls[:, VALUE, _SCALED] += factor * spread**2 * ours.shortfall[:, CURVATURE] / 2

        far_nodes, far_variances = _guess_far_left(real, nodes[0], variances[0, VALUE, POOLED])
        shortfall = _as_curve(np.concatenate([0 * far_variances, shortfalls]))
        car = self._market.car
        return Problem(
            np.append(far_nodes, nodes),
            shortfall if self.sharpe else real.shortfall,
            _as_curve(np.concatenate([far_variances, variances])),
            car.price_slope,
            car.cost,
            car.salvage,
            self.sharpe,
            is_signed=bool(self.sharpe),
        )


def _guess_far_left(real: Law, first: float, log_variance: float) -> tuple[Floats, Floats]:
    """Nodes and jets of log e before the grid's first node, where no risk can matter.

    There e is taken to keep its ratio to the variance with no hedge.
    """
    count = int(np.count_nonzero(real.nodes[:-1] < first))
    pooled = real.variance[:count, LEFT : LEFT + DERIVATIVES, POOLED]
    jets = np.repeat(pooled[..., None], REPLICATES, axis=2)
    if count:
        value, slope, curvature = pooled[-1]
        gap = first - real.nodes[count - 1]
        jets[:, VALUE] += log_variance - (value + gap * (slope + gap * curvature / 2))
        jets[:, VALUE, _SCALED] += _GUESS_ERROR
    return real.nodes[:count], jets
