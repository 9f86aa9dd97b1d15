"""From a cell's optima, with their replicates, to its row and its standard errors."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, Trend
from hedgeray.core.records import Row
from hedgeray.numerics.jackknife import POOLED, REPLICATES, standard_error
from hedgeray.payoffs.optimise.differences import at_own_points
from hedgeray.payoffs.optimise.problem import Optimum
from hedgeray.payoffs.simulate.averages import Averages

_DEPTHS = np.linspace(-3.1, 3.1, 25)
"""Where two distribution functions are compared, in standard deviations."""


def exceeds(mean: float, maximum: float) -> bool:
    """Whether a mean return is above a maximum by more than rounding."""
    return mean > maximum + 1e-13 * abs(mean)


def _risk_error(risk: Floats, optimum: Optimum, averages: Averages) -> float:
    """A tiny risk may only mean that no sample reached the tail, so that is allowed for."""
    unseen_variance = averages.unseen * optimum.space.unit**2
    unseen = math.sqrt(risk[POOLED] ** 2 + unseen_variance) - risk[POOLED]
    return math.hypot(standard_error(risk, averages.allowance), unseen)


def relative_error(optimum: Optimum, averages: Averages) -> float:
    """Of the total risk. At a kink it is not known."""
    risk = optimum.risk
    if not (optimum.smooth and risk[POOLED] > 0):
        return math.inf
    return _risk_error(risk, optimum, averages) / float(risk[POOLED])


class Optima(NamedTuple):
    """What one level found for a target. Each optimum that is missing is the reason why."""

    averages: Averages
    best: Optimum | RowStatus
    """The maximum profit, with no decision fixed."""
    hedged: Optimum | RowStatus
    unhedged: Optimum | RowStatus = RowStatus.TARGET_UNREACHABLE
    m: Floats | None = None
    """The mean return, for each replicate."""

    @property
    def has_failed(self) -> bool:
        return self.hedged is RowStatus.NOT_CONVERGED or self.unhedged is RowStatus.NOT_CONVERGED

    @property
    def error(self) -> float:
        """The larger relative error of the total risks."""
        is_kinked = isinstance(self.best, Optimum) and not self.best.smooth
        if self.has_failed or is_kinked:
            return math.inf
        solved = [side for side in (self.hedged, self.unhedged) if isinstance(side, Optimum)]
        return max((relative_error(side, self.averages) for side in solved), default=0.0)


def _write_decisions(row: Row, side: str, optimum: Optimum, averages: Averages) -> None:
    """Their errors allow for the bias of differences and grids, which goes with their scales."""
    market = averages.market
    scale = np.where(optimum.space.bounds.inside(optimum.point), optimum.space.scale, 0.0)
    biased = optimum.point + np.diag(3 * averages.allowance * scale)
    points = np.vstack([optimum.points.T, biased])
    numbers = np.hstack([points, [market.derived(point).values for point in points]])
    for name, values in zip(market.stored_names(), numbers.T, strict=True):
        replicates, if_biased = np.split(values, [REPLICATES])
        biases = if_biased - replicates[POOLED]
        row[f"{side}_{name}"] = replicates[POOLED]
        row[f"{side}_{name}_se"] = math.hypot(standard_error(replicates, 0.0), *biases)


def _write_side(
    row: Row, side: str, optimum: Optimum, unhedgeable_variance: Floats, averages: Averages
) -> None:
    """The fields that the hedged and the unhedged frontier both have."""
    _write_decisions(row, side, optimum, averages)
    risk = optimum.risk
    unhedgeable = unhedgeable_variance.clip(0) ** 0.5
    row[f"{side}_risk"] = risk[POOLED]
    row[f"{side}_risk_se"] = _risk_error(risk, optimum, averages)
    row[f"{side}_unhedgeable_risk"] = unhedgeable[POOLED]
    row[f"{side}_unhedgeable_risk_se"] = _risk_error(unhedgeable, optimum, averages)
    row[f"{side}_incremental_risk"] = optimum.multiplier[POOLED] / (2 * risk[POOLED])


def _write_best(row: Row, best: Optimum, averages: Averages) -> None:
    row.max_profit = best.mean[POOLED]
    row.max_profit_se = standard_error(best.mean, 0.0)
    _write_decisions(row, "best", best, averages)


def _write_mean_return(row: Row, m: Floats, best: Optimum | RowStatus) -> None:
    row.m = m[POOLED]
    row.m_se = standard_error(m, 0.0)
    if isinstance(best, Optimum):
        row.above_maximum = exceeds(m[POOLED], best.mean[POOLED])
        if best.mean[POOLED] > 0:
            row.m_ratio = m[POOLED] / best.mean[POOLED]


def _write_hedged(row: Row, hedged: Optimum, averages: Averages) -> None:
    _write_side(row, "hedged", hedged, hedged.variance, averages)
    investment_risk = np.abs(hedged.investment)
    row.hedged_investment_risk = investment_risk[POOLED]
    row.hedged_investment_risk_se = standard_error(investment_risk, averages.allowance)
    row.v0 = hedged.mean[POOLED]
    row.v0_se = standard_error(hedged.mean, 0.0)
    row.hedged_production_mean = averages.profit.value(hedged.point)
    bounds = hedged.space.bounds
    row.corner = (bounds.movable & ~bounds.inside(hedged.point)).any()


def _write_unhedged(row: Row, unhedged: Optimum, averages: Averages) -> None:
    unhedgeable_variance = at_own_points(averages.chi, unhedged.points, unhedged.space)
    _write_side(row, "unhedged", unhedged, unhedgeable_variance, averages)
    row.unhedged_financial_variance = unhedged.variance[POOLED] - unhedgeable_variance[POOLED]


def write_optima(row: Row, optima: Optima) -> None:
    """Fill those fields of a null row that the optima define."""
    averages, best, hedged, unhedged, m = optima
    row.status = hedged if isinstance(hedged, RowStatus) else RowStatus.OK
    if isinstance(best, Optimum):
        _write_best(row, best, averages)
    if m is not None:
        _write_mean_return(row, m, best)
    if isinstance(hedged, Optimum):
        _write_hedged(row, hedged, averages)
    if isinstance(unhedged, Optimum):
        _write_unhedged(row, unhedged, averages)
    if isinstance(hedged, Optimum) and isinstance(unhedged, Optimum) and row.unhedged_risk > 0:
        share = hedged.risk / unhedged.risk
        row.risk_reduction = 1 - share[POOLED]
        row.risk_reduction_se = standard_error(share, averages.allowance)


def trend_of(averages: Averages) -> Trend:
    """Compare each market size's two distribution functions, over its central 99.8%."""
    asset = averages.market.asset
    real = averages.sampler.whole(asset.real_world(), chunks=4, noisy=False)
    neutral = averages.sampler.whole(asset.risk_neutral(), chunks=4, noisy=False)
    weights = real.weights.ravel() / real.weights.sum()
    noise = np.sqrt(np.diag(averages.market.covariance))[:, None]
    # `[measure, size, sample]`, in deviations of the noise, which is yet to be added.
    sizes = np.array([np.hstack([*sample.sizes[:, 0]]) for sample in (real, neutral)]) / noise
    levels = np.hstack([np.quantile(own, ndtr(_DEPTHS), axis=1).T + _DEPTHS for own in sizes])
    below = (ndtr(levels[..., None] - sizes[:, :, None]) * weights).sum(axis=3)
    is_central = (np.abs(below - 0.5) <= 0.499).any(axis=0)
    real_below, neutral_below = below
    gaps = (neutral_below - real_below)[is_central]
    helps = (gaps > 1e-12).any()
    hurts = (gaps < -1e-12).any()
    if helps:
        return Trend.MIXED if hurts else Trend.HELPS
    return Trend.HURTS if hurts else Trend.NONE
