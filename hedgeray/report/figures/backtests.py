"""The figures of the `backtest` table. Each draws one measure, with a series for each strategy."""

from collections.abc import Iterable
from dataclasses import dataclass

from hedgeray.model.backtest import TRUTH, Backtest
from hedgeray.report.figures.catalogue import Plot
from hedgeray.studies import STUDIES
from hedgeray.studies.inputs import column_of

_WORDS = {"optimal": "Optimal", "mitigation": "Mitigation only", "none": "No hedging"}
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
    """A gain over no hedging, which is therefore the line at zero."""
    words, unit, meaning = {
        "risk_reduction": ("Risk reduction", "", "1 − risk / the risk with no hedging"),
        "mean_gain": ("Gain in the mean", " (money)", "The mean trading gain, net of costs"),
    }[measure]
    return Comparison(
        name,
        "backtest",
        f"{words} against {against}",
        words + unit,
        _series(measure, ("optimal", "mitigation")),
        f"{meaning}, at the same price and VPQ and on the same paths. The optimal strategy takes "
        "on risk to raise the mean to m.",
        percent=not unit,
        signed=True,
        logarithmic=along == ("rebalancings",),
        measure=measure,
        along=along,
    )


OUTCOMES = Comparison(
    "outcomes",
    "backtest",
    "The distribution of outcomes",
    "Total return (money)",
    _series("outcome"),
    "The return that a given share of the paths fall below, at the same price and VPQ.",
    measure="outcome",
)
REALISED = Comparison(
    "realised_risk",
    "backtest",
    "Realised against predicted risk",
    "Realised risk (money)",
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
