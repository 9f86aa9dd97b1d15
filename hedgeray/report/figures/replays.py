"""The figures and the table of a replay. Their series are its strategies, and not columns."""

from collections.abc import Callable
from dataclasses import dataclass

from hedgeray.report.charts import replays as charts
from hedgeray.report.charts.style import STRATEGIES, Chart
from hedgeray.report.data.replays import ReplayViews
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot
from hedgeray.report.figures.listings import Listing

_ALL = STRATEGIES
_HEDGED = {name: _ALL[name] for name in ("optimal", "mitigation", "none")}
_TRADING = {name: _ALL[name] for name in ("optimal", "mitigation")}
_BARS = "Bars are 90% intervals over months."
_MEASURES = {
    "mean": "Mean",
    "miss": "Miss",
    "excess_miss": "Excess miss",
    "trading_gain": "Trading gain",
    "worst_month": "Worst month",
    "largest_position": "Largest position",
}


@dataclass(frozen=True, kw_only=True)
class ReplayPlot(Plot):
    read: Callable[[ReplayViews], View]
    draw: Callable[[Plot, View], Chart]
    key: str = ""
    """What its marks mean, beyond the legend."""
    needs: str = "a strategy that trades"
    """What the dataset lacks if its view is empty."""


REPLAYS = (
    ReplayPlot(
        "cumulative_gains",
        "replay",
        "Cumulative trading gains",
        "Gains so far, net of costs",
        _TRADING,
        "The sum of each month's mean trading gain. The prices are traded with no carry.",
        also=("month", "trading_gain", "total_gain"),
        read=ReplayViews.cumulative_gains,
        draw=charts.gains_chart,
    ),
    ReplayPlot(
        "worst_months",
        "replay",
        "The worst months",
        "Mean return less m",
        _ALL,
        "The months in which any strategy fell furthest short, with the asset's change in each.",
        also=("month", "m", "surplus", "trading_gain"),
        read=ReplayViews.worst_months,
        draw=charts.worst_months_chart,
    ),
    ReplayPlot(
        "mean_and_miss",
        "replay",
        "Realised mean against miss",
        "Miss",
        _ALL,
        "A point for each target. At an equal mean, lower is better. All strategies meet the same "
        "months, so judge them by their excess miss, and not by whether these bars overlap.",
        key=_BARS,
        also=("mean", "mean_low", "mean_high", "miss", "miss_low", "miss_high"),
        read=lambda views: views.across_targets(["mean", "miss"]),
        draw=charts.mean_chart,
    ),
    ReplayPlot(
        "excess_miss",
        "replay",
        "The miss against no hedging, at an equal mean",
        "Excess miss",
        _HEDGED,
        "Below 0, a strategy missed by less than the no-hedging plan that earned the same mean. An "
        "interval is open if it reaches means that no target earned with no hedging.",
        key=f"{_BARS} Those of pale points are open.",
        also=("mean", "excess_miss", "excess_miss_low", "excess_miss_high"),
        read=lambda views: views.across_targets(["mean", "excess_miss"]),
        draw=charts.excess_chart,
        needs="three targets or more, as in 'target.ratio=linspace(0.9,1,11)'",
    ),
)
BY_STRATEGY = Listing(
    "replay",
    "The replay, by strategy",
    "Averages over the months. Of the return less m, the miss is the root mean square, and the "
    "worst month the lowest mean. The excess miss is against no hedging at an equal mean.",
    ("Months", "Target m", *_MEASURES.values()),
    {
        words: ("months", "m", *(f"{name}_{own}" for own in _MEASURES))
        for name, words in _ALL.items()
    },
)


def by_strategy(views: ReplayViews) -> View:
    return views.by_setting(list(_MEASURES))
