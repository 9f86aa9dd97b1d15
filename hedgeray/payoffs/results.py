"""From a cell's optima, with their replicates, to its columns and their standard errors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, Trend
from hedgeray.numerics.jackknife import REPLICATES, standard_error
from hedgeray.payoffs.market import names_of
from hedgeray.payoffs.optimise.problem import Frame, Optimum
from hedgeray.payoffs.optimise.stencil import carry
from hedgeray.payoffs.simulate.averages import Averages

Columns = Iterator[tuple[str, float]]
_DEPTHS = np.linspace(-3.1, 3.1, 25)


def _risk_error(risk: Floats, unit: float, at: Averages) -> float:
    """A tiny risk may only mean that no sample reached the tail, so that is allowed for."""
    unseen = math.sqrt(risk[0] ** 2 + at.unseen * unit**2) - risk[0]
    return math.hypot(standard_error(risk, at.allowance), unseen)


def relative_error(optimum: Optimum, at: Averages) -> float:
    """Of the total risk. At a kink it is not known."""
    risk = optimum.risk
    known = optimum.smooth and risk[0] > 0
    return _risk_error(risk, optimum.unit, at) / float(risk[0]) if known else math.inf


class Answer(NamedTuple):
    """What one level found for a target."""

    at: Averages
    best: Optimum | RowStatus
    """The maximum profit, with no decision fixed."""
    hedged: Optimum | RowStatus
    unhedged: Optimum | RowStatus = RowStatus.TARGET_UNREACHABLE
    mean: Floats | None = None
    frame: Frame | None = None

    @property
    def has_failed(self) -> bool:
        return any(side is RowStatus.NOT_CONVERGED for side in (self.hedged, self.unhedged))

    @property
    def error(self) -> float:
        """The larger relative error of the total risks."""
        solved = (side for side in (self.hedged, self.unhedged) if isinstance(side, Optimum))
        errors = (relative_error(side, self.at) for side in solved)
        kinked = isinstance(self.best, Optimum) and not self.best.smooth
        return math.inf if self.has_failed or kinked else max(errors, default=0.0)


def _with_error(name: str, replicates: Floats, allowance: float = 0.0) -> Columns:
    yield name, float(replicates[0])
    yield f"{name}_se", standard_error(replicates, allowance)


def _decisions(side: str, optimum: Optimum, at: Averages) -> Columns:
    """Their errors allow for the bias of differences and grids, which goes with their scales."""
    nudged = optimum.point[:, 0] + np.diag(3 * at.allowance * optimum.scale)
    points = np.vstack([optimum.point.T, nudged])
    derived = [at.market.derived(point) for point in points]
    names = names_of((*at.market.decisions, *derived[0][0]))
    for name, own in zip(names, np.hstack([points, [row for _, row in derived]]).T, strict=True):
        yield f"{side}_{name}", own[0]
        yield f"{side}_{name}_se", math.hypot(standard_error(own, 0.0), *own[REPLICATES:] - own[0])


def _side(side: str, optimum: Optimum, unhedgeable: Floats, at: Averages) -> Columns:
    yield from _decisions(side, optimum, at)
    for name, risk in (("risk", optimum.risk), ("unhedgeable_risk", unhedgeable.clip(0) ** 0.5)):
        yield f"{side}_{name}", risk[0]
        yield f"{side}_{name}_se", _risk_error(risk, optimum.unit, at)
    yield f"{side}_incremental_risk", optimum.multiplier[0] / (2 * optimum.risk[0])


def _columns(answer: Answer) -> Columns:
    at, best, hedged, unhedged, mean, frame = answer
    if isinstance(best, Optimum):
        yield from _with_error("max_profit", best.mean)
        yield from _decisions("best", best, at)
    if mean is None or frame is None:
        return
    yield from _with_error("m", mean)
    if isinstance(best, Optimum):
        yield "m_ratio", mean[0] / best.mean[0] if best.mean[0] > 0 else math.nan
        yield "above_maximum", mean[0] > best.mean[0] + 1e-13 * abs(mean[0])
    if isinstance(hedged, Optimum):
        point = hedged.point[:, 0]
        yield from _side("hedged", hedged, hedged.variance, at)
        yield from _with_error("hedged_investment_risk", np.abs(hedged.investment), at.allowance)
        yield "v0", hedged.mean[0]
        yield "hedged_production_mean", at.profit.at(point[None])[0, 0]
        yield "corner", bool((frame.movable & ~frame.inside(point)).any())
    if isinstance(unhedged, Optimum):
        unhedgeable = carry(at.chi, unhedged.point, frame)
        yield from _side("unhedged", unhedged, unhedgeable, at)
        yield "unhedged_financial_variance", unhedged.variance[0] - unhedgeable[0]
        if isinstance(hedged, Optimum) and unhedged.risk[0] > 0:
            share = hedged.risk / unhedged.risk
            yield "risk_reduction", 1 - share[0]
            yield "risk_reduction_se", standard_error(share, at.allowance)


def tabulate(answer: Answer) -> dict[str, float]:
    """The columns that are defined."""
    status = answer.hedged if isinstance(answer.hedged, RowStatus) else RowStatus.OK
    return {**dict(_columns(answer)), "status": status}


def trend_of(at: Averages) -> Trend:
    """Compare each market size's two distribution functions, over its central 99.8%."""
    asset, noise = at.market.asset, np.sqrt(np.diag(at.market.covariance))[:, None]
    samples = [
        at.sampler.whole(law, 4, False) for law in (asset.real_world(), asset.risk_neutral())
    ]
    sizes = np.array([np.hstack([*sample.sizes[:, 0]]) for sample in samples]) / noise
    weights = samples[0].weights.ravel() / samples[0].weights.sum()
    levels = np.hstack([np.quantile(own, ndtr(_DEPTHS), axis=1).T + _DEPTHS for own in sizes])
    real, neutral = both = (ndtr(levels[..., None] - sizes[:, :, None]) * weights).sum(axis=3)
    gaps = (neutral - real)[(np.abs(both - 0.5) <= 0.499).any(axis=0)]
    helps, hurts = (gaps > 1e-12).any(), (gaps < -1e-12).any()
    return Trend(int(helps) * Trend.HELPS + int(hurts) * Trend.HURTS)
