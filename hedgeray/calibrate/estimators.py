"""Estimate an asset from its prices, observed a step ν apart.

EOU    Yₙ₊₁ = a·Yₙ + b + ε by least squares:  κ = (1 − a)/ν,  α = b/(1 − a),  σ² = mean(ε²)/ν
GBM    Yₙ₊₁ − Yₙ = (μ − σ²/2)ν + ε

Source: Wang, Yao and Zhang, arXiv 2201.01026, "Parameter Estimation".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from hedgeray.calibrate.asset_error import AssetError, ReversionError
from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.errors import InputError
from hedgeray.history.dates import is_weekend
from hedgeray.history.entries import Entry
from hedgeray.history.spacing import DAILY, Spacing, days_apart, infer_spacing
from hedgeray.history.text import listed
from hedgeray.model.asset import EOU, GBM, Asset

FEWEST_PRICES = 21
MONTH = 1 / 12
# A calendar has 2/7 of its days at weekends, and an exchange next to none.
_MOST_WEEKEND_PRICES = 0.2
# Least squares stands in for the exact transition only while a step reverts little.
_MOST_REVERSION = 0.2
# A price that is multiplied or divided by this in one step has most likely changed its unit.
_LEAP = 8


class Estimate(NamedTuple):
    asset: Asset
    standard_errors: dict[str, float]
    error: AssetError
    warnings: list[str]


class NoReversion(InputError):
    """The least-squares κ is not positive, so there is no EOU to report."""


@dataclass(frozen=True)
class Steps:
    """Log prices before and after each step, without the steps that cross a gap."""

    before: Floats
    after: Floats
    last_price: float
    spacing: Spacing
    warnings: list[str]

    @property
    def returns(self) -> Floats:
        return self.after - self.before


def to_steps(entries: Sequence[Entry], where: str) -> Steps:
    spacing = infer_spacing(entries, where)
    is_gap = days_apart(entries) > spacing.longest
    prices = np.array([entry.value for entry in entries], dtype=float)
    logs = np.log(prices)
    steps = Steps(
        before=logs[:-1][~is_gap],
        after=logs[1:][~is_gap],
        last_price=float(prices[-1]),
        spacing=spacing,
        warnings=[
            *_calendar_warnings(entries, spacing, is_gap, where),
            *_leap_warnings(entries, np.abs(np.diff(logs)) > math.log(_LEAP), where),
        ],
    )
    if np.ptp(steps.before) == 0 or np.std(steps.returns) < 1e-12:
        raise InputError(f"{where}: the price does not fluctuate. Is this the right column?")
    return steps


def _calendar_warnings(
    entries: Sequence[Entry], spacing: Spacing, is_gap: Mask, where: str
) -> Iterator[str]:
    ends = compress(pairwise(entries), is_gap)
    gaps = [f"{before.day} and {after.day}" for before, after in ends]
    if gaps:
        yield (
            f"{where} has no prices between {listed(gaps)}. The fit leaves out the step across "
            "each gap; fill in the prices to use it."
        )
    at_weekends = np.mean([is_weekend(entry.day) for entry in entries])
    if spacing is DAILY and at_weekends > _MOST_WEEKEND_PRICES:
        yield (
            f"{where} has prices at weekends, but a day counts as 1/252 of a year. "
            "Delete those rows, or the rates per year will be too low."
        )


def _leap_warnings(entries: Sequence[Entry], is_leap: Mask, where: str) -> Iterator[str]:
    leaps = list(compress(pairwise(entries), is_leap))
    if leaps:
        before, after = leaps[0]
        yield (
            f"{where}, line {after.line}: the price leaps from {before.value:.10g} to "
            f"{after.value:.10g}, as when a unit changes or a decimal mark is lost. That inflates "
            f"sigma. Mend the row, or leave it out with --skip {after.day}."
        )


def hedge_warnings(asset: Asset) -> list[str]:
    """Say if the asset has no hedge over a month, the horizon of every built-in sweep."""
    if has_monthly_hedge(asset):
        return []
    kappa = asset.real_world().kappa
    return [
        f"With kappa = {kappa:.3g} the asset has no hedge over a month, and a run would give "
        f"hedge_undefined: kappa times the horizon must stay clear of pi/4, so the horizon below "
        f"{math.pi / 4 / kappa:.2g} years. Few prices overstate kappa. Use more, or a GBM."
    ]


def has_monthly_hedge(asset: Asset) -> bool:
    return not asset.real_world().kappa or asset.sharpe(MONTH) is not None


def fit_eou(steps: Steps) -> Estimate:
    """Regress each return on the log price before it. `reversion` is 1 − a."""
    count = len(steps.before)
    per_year = steps.spacing.per_year
    mean_level = float(steps.before.mean())
    mean_return = float(steps.returns.mean())
    centred = steps.before - mean_level
    sum_of_squares = float(centred @ centred)
    reversion = -float(centred @ steps.returns) / sum_of_squares
    if reversion <= 0:
        raise NoReversion(
            f"These prices do not revert to a mean: least squares gives kappa = "
            f"{reversion * per_year:.3g}. Use --model gbm, or other dates."
        )
    residuals = steps.returns - mean_return + reversion * centred
    variance = float(np.mean(residuals**2))
    above_level = mean_return / reversion
    asset = EOU(
        x0=steps.last_price,
        alpha=mean_level + above_level,
        kappa=reversion * per_year,
        sigma=math.sqrt(variance * per_year),
    )
    unbiased = variance * count / (count - 2)
    reversion_se = math.sqrt(unbiased / sum_of_squares)
    errors = {
        "alpha": math.sqrt(unbiased / count + (above_level * reversion_se) ** 2) / reversion,
        "kappa": reversion_se * per_year,
        "sigma": _sigma_se(residuals, per_year),
    }
    error = ReversionError(
        drift_se=asset.sigma * math.sqrt(per_year / count),
        log_sigma_se=errors["sigma"] / asset.sigma,
        years=count / per_year,
        steps=count,
        level=mean_level,
        drift=mean_return * per_year,
        kappa=asset.kappa,
        kappa_se=errors["kappa"],
    )
    return Estimate(asset, errors, error, list(_reversion_warnings(reversion, reversion_se, count)))


def _reversion_warnings(reversion: float, error: float, count: int) -> Iterator[str]:
    # With no reversion the t statistic has Dickey and Fuller's law. This is its 5% point.
    needed = 2.8615 + 2.89 / count + 4.234 / count**2
    if reversion < needed * error:
        yield (
            f"Mean reversion is not significant: kappa is {reversion / error:.2f} standard errors "
            f"above zero, and the Dickey-Fuller test at 5% needs {needed:.2f}. So kappa and alpha "
            "are less certain than their standard errors say. `hedgeray run uncertainty` shows "
            "what that does to a hedge. Or try --model gbm."
        )
    if reversion > _MOST_REVERSION:
        yield (
            f"The price reverts by {reversion:.0%} in one step, so least squares understates kappa "
            "and sigma. Use more frequent prices."
        )


def fit_gbm(steps: Steps) -> Estimate:
    returns = steps.returns
    per_year = steps.spacing.per_year
    sigma = float(returns.std()) * math.sqrt(per_year)
    sigma_se = _sigma_se(returns - returns.mean(), per_year)
    mu = float(returns.mean()) * per_year + sigma**2 / 2
    drift_se = sigma * math.sqrt(per_year / len(returns))
    errors = {"mu": math.hypot(drift_se, sigma * sigma_se), "sigma": sigma_se}
    asset = GBM(x0=steps.last_price, mu=mu, sigma=sigma)
    return Estimate(asset, errors, AssetError(drift_se=drift_se, log_sigma_se=sigma_se / sigma), [])


def _sigma_se(residuals: Floats, per_year: int) -> float:
    """From the residuals' own fourth moment, as returns have heavier tails than the normal."""
    squares = residuals**2
    return float(squares.std()) / 2 * math.sqrt(per_year / float(squares.sum()))
