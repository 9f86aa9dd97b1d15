"""Each strategy's mean and miss over a replay's months, and its miss at an equal mean.

A strategy that earns more may also miss by more, so each is set against the no-hedging plan that
earned the same. That plan lies between the series' targets. Near the maximum profit its risk falls
as √(1 − m / maximum), so its mean and its miss are interpolated in that root.

The intervals come from a bootstrap of runs of consecutive months, since calm and stormy months
cluster. Every strategy and target takes the same runs.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from hedgeray.core.aliases import Floats
from hedgeray.model.replay import REPLAYED

_FEWEST_MONTHS = 24
"""With fewer, no interval is given."""
_FEWEST_TARGETS = 3
_RESAMPLES = 1000
_ENDS = (0.05, 0.95)
_CURVE_POINTS = 200
_UNHEDGED = REPLAYED.index("unhedged")
_STEEP = 0.99
"""Above this share of the maximum profit, a little less mean buys far less risk."""
_DOMINANT_SHARE = 0.2
_LARGE_POSITION = 3
_READ = (
    *("series", "month", "target_value", "strategy", "window_years", "position_limit"),
    *("m", "m_ratio", "nv_profit", "mean", "miss", "trading_gain", "largest_position"),
)
FOR_CAUTIONS = ("worst_share", "leverage", "is_fitted", "is_limited")
"""Columns of a summary that are no result."""


class _Averages(NamedTuple):
    """`[sample, target, strategy]`. Sample 0 is the months as they were."""

    means: Floats
    misses: Floats


@cache
def _month_weights(months: int) -> Floats:
    """`[sample, month]`: equal weights, and then those of a circular block bootstrap."""
    equal = np.full((1, months), 1 / months)
    if months < _FEWEST_MONTHS:
        return equal
    length = math.ceil(months ** (1 / 3))
    starts = np.random.default_rng(0).integers(months, size=(_RESAMPLES, months // length + 1, 1))
    drawn = (starts + np.arange(length)).reshape(_RESAMPLES, -1)[:, :months] % months
    counts = np.array([np.bincount(sample, minlength=months) for sample in drawn])
    return np.vstack([equal, counts / months])


def _cube(rows: pd.DataFrame, name: str) -> Floats:
    """`[month, target, strategy]`, from one series' sorted rows."""
    return np.asarray(rows[name], float).reshape(-1, rows["target_value"].nunique(), len(REPLAYED))


def _averages(rows: pd.DataFrame, weights: Floats) -> _Averages:
    """Each month's m is known in advance, so only the return's distance from it is resampled."""
    targets = _cube(rows, "m")
    means = targets.mean(axis=0) + np.tensordot(weights, _cube(rows, "mean") - targets, 1)
    return _Averages(means, np.sqrt(np.tensordot(weights, _cube(rows, "miss") ** 2, 1)))


def _spline(knots: Floats, values: Floats, places: Floats) -> Floats:
    """`[sample, place]` from `[sample, knot]`, by a not-a-knot cubic. SciPy's is slow to load."""

    def basis(points: Floats) -> Floats:
        powers = np.vander(points - knots.mean(), min(len(knots), 4))
        return np.hstack([powers, np.maximum(points[:, None] - knots[2:-2], 0.0) ** 3])

    coefficients = np.linalg.solve(basis(knots), values.T)
    return np.asarray(np.einsum("ks,pk->sp", coefficients, basis(places)))


def _unhedged_misses(rows: pd.DataFrame, averages: _Averages) -> Floats:
    """At each strategy's own mean: −∞ below all the means with no hedging, and ∞ above them."""
    shares = _cube(rows, "m_ratio")[..., _UNHEDGED]
    roots = np.sqrt(1 - shares.clip(max=1)).mean(axis=0)
    roots, targets = np.unique(roots.round(9), return_index=True)
    if len(roots) < _FEWEST_TARGETS:
        return np.full_like(averages.means, np.nan)
    rising = np.linspace(roots[-1], roots[0], _CURVE_POINTS)
    means, misses = (_spline(roots, values[:, targets, _UNHEDGED], rising) for values in averages)
    # Where a higher target earned no more, the lower one counts.
    means = np.maximum.accumulate(means, axis=1)
    found = [
        np.interp(wanted, curve_means, curve_misses, left=-math.inf, right=math.inf)
        for wanted, curve_means, curve_misses in zip(averages.means, means, misses, strict=True)
    ]
    return np.array(found)


def _with_interval(name: str, samples: Floats) -> dict[str, Floats]:
    """A column for each target and strategy, and the ends of its interval where they are finite."""
    found, *_ = samples
    low = high = np.full_like(found, np.nan)
    if len(samples) > 1:
        low, high = np.quantile(samples[1:], _ENDS, axis=0, method="nearest")
    columns = {name: found, f"{name}_low": low, f"{name}_high": high}
    return {
        key: np.where(np.isfinite(values) & np.isfinite(found), values, np.nan).ravel()
        for key, values in columns.items()
    }


def _summarise_series(rows: pd.DataFrame, inputs: Sequence[str]) -> pd.DataFrame:
    weights = _month_weights(rows["month"].nunique())
    averages = _averages(rows, weights)
    excess = averages.misses - _unhedged_misses(rows, averages)
    excess[..., _UNHEDGED] = np.nan
    squares = _cube(rows, "miss") ** 2
    positions = _cube(rows, "largest_position")
    of_one_month = rows[rows["month"] == rows["month"].iloc[0]]
    with np.errstate(invalid="ignore"):
        worst_share = squares.max(axis=0) / squares.sum(axis=0)
    return of_one_month[["series", *inputs, "target_value", "strategy"]].assign(
        months=len(squares),
        m=_cube(rows, "m").mean(axis=0).ravel(),
        m_ratio=_cube(rows, "m_ratio").mean(axis=0).ravel(),
        **_with_interval("mean", averages.means),
        **_with_interval("miss", averages.misses),
        **_with_interval("excess_miss", excess),
        **_with_interval("trading_gain", np.tensordot(weights, _cube(rows, "trading_gain"), 1)),
        worst_month=(_cube(rows, "mean") - _cube(rows, "m")).min(axis=0).ravel(),
        worst_share=worst_share.ravel(),
        largest_position=positions.max(axis=0).ravel(),
        leverage=(positions / _cube(rows, "nv_profit")).max(axis=0).ravel(),
        is_fitted=rows["window_years"].notna().all(),
        is_limited=rows["position_limit"].notna().all(),
    )


def summarise(compared: pd.DataFrame, inputs: Sequence[str]) -> pd.DataFrame:
    """A row for each series, target and strategy, of at least one.

    `excess_miss` is the miss less that with no hedging at the same mean. It, `mean`, `miss` and
    `trading_gain` have the ends of a 90% interval in `_low` and `_high`. `worst_month` is the least
    mean less m, and `worst_share` the most that one month adds to the squared miss.
    """
    rows = compared[list(dict.fromkeys([*inputs, *_READ]))]
    rows = rows.assign(place=pd.Index(REPLAYED).get_indexer(rows["strategy"]))
    rows = rows.sort_values(["month", "target_value", "place"])
    summaries = [_summarise_series(series, inputs) for _, series in rows.groupby("series")]
    summary = pd.concat(summaries, ignore_index=True)
    return summary.sort_values([*inputs, "series"], kind="stable", ignore_index=True)


def cautions(summary: pd.DataFrame) -> Iterator[str]:
    """Ways in which these figures could mislead."""
    optimal = summary[summary["strategy"] == "optimal"]
    if not optimal["is_fitted"].all():
        yield (
            "With no window, the plans use the config's asset. If that was fitted on these months "
            "or later, they had hindsight. To fit earlier prices only, add replay.window_years=10."
        )
    if optimal["excess_miss"].isna().all():
        line = "The strategies earned different means, so their misses do not rank them."
        if optimal["m_ratio"].max() > _STEEP:
            line += " Near ratio=1, aiming a little lower cuts the unhedged miss by much."
        yield f"{line} To compare them at an equal mean, add 'target.ratio=linspace(0.9,1,11)'."
    elif optimal["excess_miss"].isna().any():
        yield "`excess_miss` is undefined where no target with no hedging earned the same mean."
    if optimal["months"].min() < _FEWEST_MONTHS:
        yield f"Fewer than {_FEWEST_MONTHS} months show little, and get no interval."
    worst_share = optimal["worst_share"][optimal["months"] >= _FEWEST_MONTHS].max()
    if worst_share > _DOMINANT_SHARE:
        yield (
            f"One month makes up to {worst_share:.0%} of `optimal`'s squared miss. With such "
            "tails, the miss and its interval are likelier to be too low than too high."
        )
    leverage = optimal["leverage"][~optimal["is_limited"]].max()
    if leverage > _LARGE_POSITION:
        yield (
            f"With no limit, `optimal` held up to {leverage:,.0f} times a month's maximum profit "
            "in the asset. To cap that, add replay.position_limit=1."
        )
    yield (
        "The hedge trades these prices themselves, with no carry. A spot price cannot be traded "
        "so: futures already price in its expected trend."
    )
