"""Every frontier as one problem. With a mean V(q), a variance G(q) and an investment risk u,

    the mean return is  m = V + S·u,    and its variance is  B = G + u².

With hedging, V is V₀, G is Ψ and S is the Sharpe ratio. Without, they are the profit, its variance
and zero. At an optimum ∇G = λ∇V and 2u = λS, where λ = dB/dm. Nothing divides by a small S.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.simulate.averages import Average


@dataclass(frozen=True)
class SearchSpace:
    """The bounds of the decisions, and the sizes of things near the best of them."""

    bounds: Bounds
    scale: Floats
    """How far each decision can move before the mean loses about half a `unit`."""
    radius: Floats
    """How far it can move while the mean stays nearly a parabola. At most its scale."""
    unit: float
    """An amount of money: the risk at the maximum, if there is any."""

    def snap(self, point: Floats) -> Floats:
        """Put on its bound each decision that is past it, or too near it for a difference."""
        low, high = self.bounds
        near = 1e-3 * self.radius
        point = np.where(point > high - near, high, point)
        return np.where(point < low + near, low, point)

    def is_near(self, point: Floats, other: Floats) -> bool:
        """Whether two decisions are on the same bounds, and so close as to share an optimum."""
        on_same_bounds = np.array_equal(self.bounds.inside(point), self.bounds.inside(other))
        return on_same_bounds and bool(np.all(np.abs(point - other) <= self.radius / 2))


@dataclass(frozen=True)
class Problem:
    mean: Average
    variance: Average | None
    """None, to maximise the mean alone."""
    sharpe: float
    kind: TargetKind
    targets: Floats
    """m, γ or the largest risk, for each replicate."""

    @property
    def target(self) -> float:
        """As a NumPy float, which overflows to infinity where Python's would raise."""
        target: float = self.targets[POOLED]
        return target

    @property
    def is_untraded_mean(self) -> bool:
        """Whether V itself must equal the target."""
        return self.kind is TargetKind.M and not self.sharpe

    def loss(self, means: Floats, variances: Floats) -> Floats:
        """What is minimised, once u has been chosen. An untraded mean is taken to be met."""
        if self.is_untraded_mean:
            return variances
        if self.kind is TargetKind.M:
            return np.asarray(((self.target - means) / self.sharpe) ** 2 + variances)
        if self.kind is TargetKind.RISK_AVERSION:
            return np.asarray(self.target * variances - means)
        room = self.target**2 - variances
        earned = means + self.sharpe * np.sqrt(np.maximum(room, 0.0))
        # A search ends a little to either side of its constraint.
        return np.where(room >= -0.01 * self.target**2, -earned, np.inf)

    def least_loss(self, highest_mean: float) -> float:
        """No decision whose mean is at most this can do better, even with no variance."""
        if self.is_untraded_mean:
            return 0.0 if highest_mean >= self.target else np.inf
        mean = min(highest_mean, self.target) if self.kind is TargetKind.M else highest_mean
        return float(self.loss(np.array(mean), np.array(0.0)))


def highest_mean(mean: Average) -> Problem:
    return Problem(mean, None, 0.0, TargetKind.RISK_AVERSION, np.ones(REPLICATES))


class Optimum(NamedTuple):
    """Each array has jackknife replicates as its last axis."""

    smooth: bool
    """False at a kink of the mean in the decisions, where differences only come near the truth."""
    space: SearchSpace
    points: Floats
    mean: Floats
    variance: Floats
    investment: Floats
    """u, which is negative where trading gives up return."""
    multiplier: Floats
    rivals: tuple["Optimum", ...] = ()
    """Other local optima, which more points might yet show to be better."""

    @property
    def point(self) -> Floats:
        return self.points[:, POOLED]

    @property
    def risk(self) -> Floats:
        return np.sqrt(self.variance + self.investment**2)
