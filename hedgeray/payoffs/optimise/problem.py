"""Every frontier as one problem. With a mean V(q), a variance G(q) and an investment risk u,

    the mean return is  m = V + S·u,    and its variance is  B = G + u².

With hedging, V is V₀, G is Ψ and S is the Sharpe ratio. Without, they are the profit, its variance
and zero. At an optimum ∇G = λ∇V and 2u = λS, where λ = dB/dm. Nothing divides by a small S.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.codes import TargetKind
from hedgeray.payoffs.simulate.averages import Average


@dataclass(frozen=True)
class Frame:
    """The bounds of the decisions, and the sizes of things near the best of them."""

    low: Floats
    high: Floats
    scale: Floats
    """How far each decision can move before the mean loses about half a `unit`."""
    reach: Floats
    """How far it can move while the mean stays nearly a parabola. At most its scale."""
    unit: float
    """An amount of money: the risk at the maximum, if there is any."""

    @property
    def movable(self) -> Mask:
        return self.low < self.high

    def inside(self, point: Floats) -> Mask:
        return (self.low < point) & (point < self.high)

    def snap(self, point: Floats) -> Floats:
        """Put on its bound each decision that is past it, or too near it for a difference."""
        near = 1e-3 * self.reach
        point = np.where(point > self.high - near, self.high, point)
        return np.where(point < self.low + near, self.low, point)


@dataclass(frozen=True)
class Problem:
    mean: Average
    variance: Average | None
    """None, to maximise the mean alone."""
    sharpe: float
    kind: TargetKind
    target: Floats
    """m, γ or the largest risk, for each replicate."""

    def loss(self, means: Floats, variances: Floats) -> Floats:
        """What is minimised, once u has been chosen. A mean return needs S > 0 here."""
        target = self.target[0]
        if self.kind is TargetKind.M:
            return np.asarray(((target - means) / self.sharpe) ** 2 + variances)
        if self.kind is TargetKind.RISK_AVERSION:
            return np.asarray(target * variances - means)
        room = target**2 - variances
        earned = means + self.sharpe * np.sqrt(np.maximum(room, 0.0))
        # A search ends a little to either side of its constraint.
        return np.where(room >= -0.01 * target**2, -earned, np.inf)


class Optimum(NamedTuple):
    """From `point` on, each field has jackknife replicates as its last axis."""

    smooth: bool
    """False at a kink of the mean in the decisions, where differences only come near the truth."""
    unit: float
    scale: Floats
    """Of each decision, or 0 if it is on a bound."""
    point: Floats
    mean: Floats
    variance: Floats
    investment: Floats
    """u, which is negative where trading gives up return."""
    multiplier: Floats

    @property
    def risk(self) -> Floats:
        return np.sqrt(self.variance + self.investment**2)
