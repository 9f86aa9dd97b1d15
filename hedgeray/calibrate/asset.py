"""Fit an asset to its prices, from the file to the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Generic, Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np

from hedgeray.calibrate.cards import asset_card
from hedgeray.calibrate.estimators import (
    FEWEST_PRICES,
    Estimate,
    fit_eou,
    fit_gbm,
    hedge_warnings,
    to_steps,
)
from hedgeray.calibrate.records import asset_record, with_record
from hedgeray.core.calls import flags_as_keywords
from hedgeray.core.errors import InputError, unknown
from hedgeray.display.card import Card, Displayed
from hedgeray.history.frames import Data, as_file
from hedgeray.history.hints import DateOrder, DecimalMark, Hints, Only
from hedgeray.history.periods import When, chosen_period, skipped_periods
from hedgeray.history.reading import Reading
from hedgeray.history.roles import ASSET_PRICE
from hedgeray.history.series import Source, read_series
from hedgeray.history.spacing import DAILY, SpacingName
from hedgeray.model.asset import EOU, GBM, Asset

_ESTIMATORS = {"eou": fit_eou, "gbm": fit_gbm}
_MOST_BIAS = 0.1
"""A correction that takes more than this share of κ earns a warning."""

AssetModel = Literal["eou", "gbm"]
Fitted_co = TypeVar("Fitted_co", bound=Asset, covariant=True)


class Kappa(TypedDict):
    """The speed of reversion. `low` and `high` bound a 90% interval that holds near κ = 0 too."""

    least_squares: float
    corrected: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class AssetFit(Displayed, Generic[Fitted_co]):
    """A fitted asset, and what it rests on.

    Attributes:
        asset: An `EOU` or a `GBM`, whose `x0` is the last price. It is named "fitted", and keeps
            the record of its error.
        standard_errors: One for each of the asset's fields but `x0`, by name.
        kappa: For an `EOU`, κ by "least_squares" and "corrected" for its bias, with the "low" and
            "high" ends of a 90% interval.
        error_record: What a config holds under `fit` for the `uncertainty` sweep to draw from.
        column: The heading of the prices.
        source: The file, sheet, columns and dates that were read.
        spacing: How far apart the prices are.
        start: The date of the first price used.
        end: The date of the last.
        rows_used: How many prices were used.
        rows_dropped: The other rows, counted by the reason.
        warnings: Reasons to doubt the fit, each with its remedy.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from hedgeray import Market, calibrate_asset, load_car
        >>> days = pd.bdate_range("2010", "2019-12-31")
        >>> steps = np.random.default_rng(0).normal(0, 0.02, len(days))
        >>> oil = pd.Series(70 * np.exp(steps.cumsum()), days)
        >>> fit = calibrate_asset(oil, model="gbm")
        >>> market = Market(load_car("sport"), fit.asset)
        >>> fit.spacing, fit.rows_used
        ('daily', 2608)
    """

    asset: Fitted_co
    standard_errors: dict[str, float]
    kappa: Kappa | None
    error_record: dict[str, object]
    column: str
    source: Source
    spacing: SpacingName
    start: date
    end: date
    rows_used: int
    rows_dropped: dict[str, int]
    warnings: tuple[str, ...]

    def _card(self) -> Card:
        return asset_card(self)


@overload
def calibrate_asset(
    file: Data,
    *,
    model: Literal["eou"] = "eou",
    correct_bias: bool = False,
    **reading: Unpack[Reading],
) -> AssetFit[EOU]: ...
@overload
def calibrate_asset(
    file: Data, *, model: Literal["gbm"], correct_bias: bool = False, **reading: Unpack[Reading]
) -> AssetFit[GBM]: ...
@flags_as_keywords()
def calibrate_asset(
    file: Data,
    *,
    model: AssetModel = "eou",
    correct_bias: bool = False,
    start: When | None = None,
    end: When | None = None,
    skip: When | Sequence[When] = (),
    column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    only: Only | None = None,
) -> AssetFit[Asset]:
    """Fit an asset to daily, weekly or monthly prices. Nothing is printed or written.

    Args:
        file: A CSV, TSV, xls or xlsx file, a Series or a DataFrame, with at least 21 dated prices.
        model: "eou" for a price that reverts to a mean, or "gbm".
        correct_bias: Whether the asset has the corrected κ, and not the least-squares one.
        start: The first day, month or year to use, as in "2010-01". Default: the file's first.
        end: The last one, which counts whole. Default: the file's last.
        skip: Days, months or years whose prices are left out.
        column: The prices' heading, or their column's number from 1.
        date_order: Settles a date such as 01/02/03.
        decimal: Settles a number such as 1,234.
        sheet: The sheet of a workbook.
        date_column: The dates' heading, or their column's number from 1.
        only: The rows to keep of a file with several series, as in {"ticker": "CL=F"}.

    Returns:
        The asset, its standard errors, the rows used, and any warnings.

    Raises:
        InputError: The file can be read in two ways, or in none, or its prices cannot be fitted.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from hedgeray import calibrate_asset
        >>> days = pd.bdate_range("2010", "2019-12-31")
        >>> steps = np.random.default_rng(0).normal(0, 0.02, len(days))
        >>> oil = pd.Series(70 * np.exp(steps.cumsum()), days)
        >>> fit = calibrate_asset(oil, model="gbm", start="2012")
        >>> round(fit.asset.sigma, 2)
        0.32
    """
    if not isinstance(model, str) or model not in _ESTIMATORS:
        raise unknown("asset model", model, _ESTIMATORS)
    if correct_bias and model != "eou":
        raise InputError("--correct-bias corrects kappa, and a GBM has none. Leave one flag out.")
    chosen = chosen_period(start, end)
    skipped = skipped_periods(skip)
    hints = Hints(
        sheet=sheet,
        date_column=date_column,
        date_order=date_order,
        decimal=decimal,
        only=only or {},
    )
    prices = as_file(file, "file", "calibrate_asset(pd.Series(prices, index=dates))")
    series = read_series(prices, ASSET_PRICE, column, hints)
    span = series.span()
    entries, dropped = series.within(chosen, skipped)
    if len(entries) < FEWEST_PRICES:
        raise InputError(
            f"{series.where}: too few prices. The chosen dates have {len(entries)}, and a fit "
            f"needs {FEWEST_PRICES}. The file runs from {span.first} to {span.last}: widen "
            "--start and --end, or use a longer file."
        )
    steps = to_steps(entries, series.where)
    estimate = _ESTIMATORS[model](steps)
    asset = estimate.asset
    warnings = [*series.warnings, *series.idle_skips(skipped), *steps.warnings, *estimate.warnings]
    kappa = _kappa_of(estimate) if isinstance(asset, EOU) else None
    if kappa and isinstance(asset, EOU) and correct_bias:
        asset = replace(asset, kappa=kappa["corrected"])
    elif kappa and not estimate.warnings:
        warnings += _bias_warnings(kappa)
    warnings += hedge_warnings(asset)
    if steps.spacing is not DAILY:
        warnings.append(
            f"If these {steps.spacing.name} prices are averages, as FRED's and EIA's are, sigma is "
            "about a fifth too low. Daily prices avoid that."
        )
    source = series.source_of(entries)
    return AssetFit(
        asset=with_record(asset, estimate.error, source),
        standard_errors=estimate.standard_errors,
        kappa=kappa,
        error_record=asset_record(asset, estimate.error),
        column=series.column,
        source=source,
        spacing=steps.spacing.name,
        start=entries[0].day,
        end=entries[-1].day,
        rows_used=len(entries),
        rows_dropped=dict(dropped),
        warnings=tuple(warnings),
    )


def _kappa_of(estimate: Estimate) -> Kappa:
    low, median, high = estimate.error.kappas(np.array([0.05, 0.5, 0.95])).tolist()
    least_squares = estimate.asset.real_world().kappa
    return Kappa(least_squares=least_squares, corrected=median, low=low, high=high)


def _bias_warnings(kappa: Kappa) -> list[str]:
    """For a fit that passes as significant, which a short sample often does by chance."""
    if kappa["corrected"] > (1 - _MOST_BIAS) * kappa["least_squares"]:
        return []
    return [
        f"Least squares overstates kappa on this many years: {kappa['least_squares']:.3g} is "
        f"{kappa['corrected']:.3g} once corrected, and chance alone can make reversion look this "
        "significant. Use more years, or add --correct-bias."
    ]
