"""The figures of the `backtest` table. Each draws one measure, with a series for each strategy."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from hedgeray.model.backtest import TRUTH, Backtest
from hedgeray.report.charts.curves import curve_chart
from hedgeray.report.charts.style import STRATEGIES
from hedgeray.report.data import labels, strategies
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot
from hedgeray.report.figures.figure import Drawing
from hedgeray.report.figures.listings import Listing
from hedgeray.report.figures.source import NotDrawn, Source, require
from hedgeray.store.axes import SETTINGS
from hedgeray.store.doubts import MARKS
from hedgeray.studies import STUDIES
from hedgeray.studies.inputs import column_of

_MOST_ROWS = 3_000
_WORDS = {name: STRATEGIES[name] for name in ("optimal", "mitigation", "none")}
_TRUTHS = tuple(
    name for name in STUDIES["backtest"].table.schema.names if name.startswith(column_of(TRUTH))
)
TERMS = (*Backtest.declared(), *_TRUTHS)
"""The inputs that only a backtest has."""


@dataclass(frozen=True, kw_only=True)
class Comparison(Plot):
    measure: str
    along: tuple[str, ...] = ()
    """The inputs that it may lie along. One of them must be an axis."""


def _series(measure: str, strategies: Iterable[str] = _WORDS) -> dict[str, str]:
    return {f"{strategy}_{measure}": _WORDS[strategy] for strategy in strategies}


def _benefit(name: str, against: str, measure: str, along: tuple[str, ...]) -> Comparison:
    """A gain over the hedged plan untraded, which is therefore the line at zero."""
    words, meaning = {
        "risk_reduction": (
            labels.CUT_BY_TRADING,
            "1 − risk / the risk of the hedged plan untraded",
        ),
        "mean_gain": ("Gain in the mean", "The mean trading gain, net of costs"),
    }[measure]
    return Comparison(
        name,
        "backtest",
        f"{words}, against {against}",
        words,
        _series(measure, ("optimal", "mitigation")),
        f"{meaning}, at the same price and VPQ and on the same paths. Hedging takes "
        "on risk to raise the mean to m.",
        percent=measure == "risk_reduction",
        signed=True,
        logarithmic=along == ("rebalancings",),
        measure=measure,
        along=along,
    )


OUTCOMES = Comparison(
    "outcomes",
    "backtest",
    "The distribution of outcomes",
    "Total return",
    _series("outcome"),
    "The return that a given share of the paths fall below, at the same price and VPQ.",
    measure="outcome",
)
REALISED = Comparison(
    "realised_risk",
    "backtest",
    "Realised against predicted risk",
    "Realised risk",
    _series("risk"),
    "On the line, the hedger's model is borne out. It predicts no risk for mitigation only.",
    diagonal=True,
    measure="risk",
)
COMPARISONS = (
    OUTCOMES,
    REALISED,
    _benefit("risk_by_rebalancing", "rebalancing", "risk_reduction", ("rebalancings",)),
    _benefit("gain_by_cost", "the trading cost", "mean_gain", ("trading_cost",)),
    _benefit("risk_by_model_error", "model error", "risk_reduction", _TRUTHS),
    _benefit("gain_by_model_error", "model error", "mean_gain", _TRUTHS),
)

_MEASURES = {
    "mean": "Mean",
    "predicted_mean": "Predicted mean",
    "risk": "Risk",
    "predicted_risk": "Predicted risk",
    "risk_reduction": labels.CUT_BY_TRADING,
    "loss_chance": "Chance of a loss",
    "percentile_5": "5th percentile",
    "mean_largest_position": "Mean largest position",
}
RESULTS = Listing(
    "backtest",
    "The backtest, by strategy",
    "All three have the hedged price and quantity, and meet the same paths. So the untraded one "
    "is not the plan with no hedging, which has a price and a quantity of its own.",
    tuple(_MEASURES.values()),
    {words: tuple(f"{name}_{each}" for each in _MEASURES) for name, words in _WORDS.items()},
)


def read_results(source: Source, listed: Iterable[str]) -> View:
    """A row for each cell, with columns such as `optimal_risk`."""
    columns = *strategies.KEYS, *MARKS, *_MEASURES
    view = source.view("backtest", [*listed, "strategy"], columns, _MOST_ROWS, plotted=False)
    return strategies.side_by_side(strategies.with_marks(view), list(_MEASURES))


def draw_comparison(source: Source, plot: Comparison) -> Drawing:
    table = plot.table
    axes = source.axes(table)

    def read(drawn: Iterable[str], *columns: str) -> View:
        wanted = *strategies.KEYS, *MARKS, *columns
        view = source.view(table, [*drawn, "strategy"], wanted, _MOST_ROWS)
        return strategies.with_marks(view)

    if plot is OUTCOMES:
        x = "percentile"
        x_title = "Share of paths below (%)"
        view = strategies.by_percentile(read((), *strategies.PERCENTILE_COLUMNS))
    elif plot is REALISED:
        x = "predicted_risk"
        x_title = "Predicted risk"
        apart = (*TERMS, *SETTINGS, "strategy")
        cells = (n for n in axes.gridded if n not in apart and not axes.keys[n].hasnans)
        view = strategies.as_points(read(cells, x, plot.measure), plot.measure)
        view = replace(view, rows=view.rows.drop(columns="mitigation_risk"))
    else:
        x = next((name for name in source.drawable(table) if name in plot.along), "")
        if not x:
            raise NotDrawn(f"it needs an axis of {' or '.join(plot.along)}")
        x_title = source.title(table, x)
        view = strategies.side_by_side(read([x], plot.measure), [plot.measure])
    require(plot, view)
    return Drawing(view, curve_chart(plot, view, x, x_title))
