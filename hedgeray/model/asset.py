"""The traded asset.

Every model has a Gaussian log return y = log(X / X₀):

    dy = (drift − κy) dt + σ dB,    η = (drift − κy) / σ + σ / 2,

where η is the market price of risk. Under the risk-neutral measure X is a driftless GBM.
A new model is a subclass of `Asset` here, and a file in conf/asset/.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from hedgeray.core.calls import by_keyword
from hedgeray.core.parameters import Parameters, parameter
from hedgeray.model.named import Named

# Past this, an exponential is too near the largest float to compute with.
_MAX_EXPONENT = 600.0
_MOST_REVERSION = math.pi / 4


class Dynamics(NamedTuple):
    """The law of the log return under one measure."""

    drift: float
    kappa: float
    sigma: float


def weight_exponent(kappa: float, sigma: float, left: float) -> tuple[float, float, float]:
    """Return g₀, g₁, g₂ such that w = exp(−g₀ − g₁η − g₂η²) with time `left` to go.

    These are the paper's f₀, f₁, f₂ written in η, so that they hold at κ = 0 too.
    """
    angle = kappa * left
    if angle == 0.0:
        return 0.0, 0.0, left
    divisor = math.cos(angle) - math.sin(angle)
    sine = math.sin(angle) / angle
    half_sine = math.sin(angle / 2)
    versine = 2 * (half_sine * half_sine) / angle
    constant = sigma * sigma * left / 4 * ((sine - 2 * versine) / divisor - 1)
    constant -= (angle + math.log(divisor)) / 2
    return constant, sigma * left * versine / divisor, left * sine / divisor


def without_trend(sigma: float) -> Dynamics:
    return Dynamics(-(sigma * sigma) / 2, 0.0, sigma)


def long_run_mean(law: Dynamics, x0: float) -> float:
    """NaN where `Asset.long_run_mean` is None."""
    drift, kappa, sigma = law
    growth = (drift + sigma * sigma / 4) / kappa if kappa else math.inf
    return x0 * math.exp(growth) if growth < _MAX_EXPONENT else math.nan


def sharpe_ratio(law: Dynamics, horizon: float) -> float:
    """NaN where `Asset.sharpe` is None."""
    drift, kappa, sigma = law
    if kappa * horizon >= _MOST_REVERSION:
        return math.nan
    g0, g1, g2 = weight_exponent(kappa, sigma, horizon)
    eta = (drift + sigma * sigma / 2) / sigma
    exponent = g0 + eta * (g1 + eta * g2)
    return math.sqrt(max(math.expm1(exponent), 0.0)) if exponent <= _MAX_EXPONENT else math.nan


def _if_defined(number: float) -> float | None:
    return None if math.isnan(number) else number


@dataclass(frozen=True, kw_only=True)
class Asset(Parameters, Named, ABC):
    """What the asset models share."""

    prefix: ClassVar[str] = "asset."
    model: ClassVar[str]

    x0: float = parameter("Asset price at time 0 (X₀).", "money", above=0)
    sigma: float = parameter("Volatility of the asset (σ).", "1/√year", above=0)

    def __post_init__(self, *name_and_fit: object) -> None:
        super().__post_init__()
        self._keep(self.prefix, *name_and_fit)

    @abstractmethod
    def real_world(self) -> Dynamics:
        """The law of the log return under the real-world measure."""

    def risk_neutral(self) -> Dynamics:
        """The law of the log return with its trend removed."""
        return without_trend(self.sigma)

    def long_run_mean(self) -> float | None:
        """E[X∞], or None if the price does not revert, or that is too large for a float."""
        return _if_defined(long_run_mean(self.real_world(), self.x0))

    def has_hedge(self, horizon: float) -> bool:
        """The paper's condition κT < π/4."""
        return self.real_world().kappa * horizon < _MOST_REVERSION

    def sharpe(self, horizon: float) -> float | None:
        """The Sharpe ratio S of the investment position, or None if the hedge is undefined."""
        return _if_defined(sharpe_ratio(self.real_world(), horizon))


@by_keyword("EOU(x0=70, sigma=0.33, alpha=4.2, kappa=0.5)")
@dataclass(frozen=True, kw_only=True)
class EOU(Asset):
    """A mean-reverting price: X = exp(Y), dY = κ(α − Y) dt + σ dB.

    Args:
        x0: The price at time 0.
        sigma: The volatility, per √year.
        alpha: The long-run mean of the price's logarithm.
        kappa: The speed of reversion, per year.
        name: What a sweep stores in its column `asset`.
        fit: The record that `calibrate_asset` leaves, for the `uncertainty` sweep to draw from.

    Example:
        >>> from hedgeray import EOU
        >>> brent = EOU(x0=75, sigma=0.3, alpha=4.3, kappa=0.5, name="brent")
        >>> round(brent.long_run_mean())
        77
    """

    model: ClassVar[str] = "eou"

    alpha: float = parameter("Long-run mean of the log price (α); EOU only.", "log money")
    kappa: float = parameter("Speed of mean reversion (κ); EOU only.", "1/year", at_least=0)

    def real_world(self) -> Dynamics:
        return Dynamics(self.kappa * (self.alpha - math.log(self.x0)), self.kappa, self.sigma)


@by_keyword("GBM(x0=70, sigma=0.33, mu=0.05)")
@dataclass(frozen=True, kw_only=True)
class GBM(Asset):
    """A geometric Brownian motion: dX = X (μ dt + σ dB).

    Args:
        x0: The price at time 0.
        sigma: The volatility, per √year.
        mu: The drift, per year.
        name: What a sweep stores in its column `asset`.
        fit: The record that `calibrate_asset` leaves, for the `uncertainty` sweep to draw from.

    Example:
        >>> from hedgeray import GBM
        >>> GBM(x0=9000, sigma=0.2, mu=0.03, name="copper")
        GBM(x0=9000.0, sigma=0.2, mu=0.03)
    """

    model: ClassVar[str] = "gbm"

    mu: float = parameter("Drift of the price (μ); GBM only.", "1/year")

    def real_world(self) -> Dynamics:
        return Dynamics(self.mu + self.risk_neutral().drift, 0.0, self.sigma)


ASSET_MODELS: dict[str, type[Asset]] = {kind.model: kind for kind in Asset.__subclasses__()}
