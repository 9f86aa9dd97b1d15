"""The error of an asset's fit, and assets drawn from it.

The errors of κ and α are strongly dependent, and α has no value at κ = 0. So the drift of the log
price y is written about the sample's mean log price ȳ, where its two parts are uncorrelated:

    κ(α − y) = d − κ(y − ȳ)

d is normal, κ has the law in `reversion`, and σ is lognormal. None of them depends on X₀.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.parameters import Parameters, parameter
from hedgeray.model.asset import EOU, GBM, Asset

SHARES = 3
"""How many uniform numbers a draw takes."""


class Deviation(NamedTuple):
    """One draw, before it meets an asset."""

    kappa: float
    drift_error: float
    sigma_ratio: float


@dataclass(frozen=True, kw_only=True)
class AssetError(Parameters):
    """That of a GBM, which knows only its drift and its volatility imperfectly."""

    prefix: ClassVar[str] = "asset.fit."

    drift_se: float = parameter("Standard error of the log price's drift.", at_least=0, at_most=1e3)
    log_sigma_se: float = parameter("Standard error of log σ.", at_least=0, at_most=10)

    def kappas(self, shares: Floats) -> Floats:
        """The values that the true κ is at most, with these confidences."""
        return np.zeros_like(shares)

    def deviations(self, shares: Floats) -> list[Deviation]:
        """`shares` is `[draw, SHARES]`."""
        from scipy.special import ndtri  # Slow to import, and a replay's fits do without it.

        kappas = self.kappas(shares[:, 0])
        drift_errors = self.drift_se * ndtri(shares[:, 1])
        sigma_ratios = np.exp(self.log_sigma_se * ndtri(shares[:, 2]))
        return list(map(Deviation, kappas, drift_errors, sigma_ratios))

    def drawn(self, asset: Asset, deviation: Deviation, free: Collection[str]) -> Asset:
        """The fields that are not `free` are known, and stay as they are."""
        sigma = asset.sigma * deviation.sigma_ratio if "sigma" in free else asset.sigma
        if isinstance(asset, GBM) and "mu" in free:
            return _unreverting(asset.x0, asset.real_world().drift + deviation.drift_error, sigma)
        return replace(asset, sigma=sigma)


@dataclass(frozen=True, kw_only=True)
class ReversionError(AssetError):
    """That of an EOU. It describes the least-squares fit, whichever κ was saved."""

    years: float = parameter("The length of the sample.", above=0)
    steps: int = parameter("Its steps.", at_least=3, whole=True)
    level: float = parameter("Its mean log price, ȳ.")
    drift: float = parameter("The drift of the log price there, d.")
    kappa: float = parameter("The least-squares κ.")
    kappa_se: float = parameter("Its usual standard error.", above=0)

    def kappas(self, shares: Floats) -> Floats:
        from hedgeray.calibrate.reversion import kappa_quantiles  # It too imports SciPy.

        return kappa_quantiles(
            shares, estimate=self.kappa, error=self.kappa_se, years=self.years, steps=self.steps
        )

    def drawn(self, asset: Asset, deviation: Deviation, free: Collection[str]) -> Asset:
        """A draw with no reversion is a GBM, since an EOU without it could not drift."""
        asset = super().drawn(asset, deviation, free)
        if not isinstance(asset, EOU):
            return asset
        kappa = deviation.kappa if "kappa" in free else asset.kappa
        if "alpha" not in free:
            return replace(asset, kappa=kappa)
        drift = self.drift if "kappa" in free else asset.kappa * (asset.alpha - self.level)
        drift += deviation.drift_error
        if kappa == 0:
            return _unreverting(asset.x0, drift, asset.sigma)
        return replace(asset, kappa=kappa, alpha=self.level + drift / kappa)


def _unreverting(x0: float, log_drift: float, sigma: float) -> GBM:
    return GBM(x0=x0, mu=log_drift + sigma**2 / 2, sigma=sigma)
