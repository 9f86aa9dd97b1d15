"""The figures that a report can hold, and the columns that each one draws."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Plot:
    name: str
    table: str
    title: str
    quantity: str
    """The title of the value axis, or of the colour scale. The unit comes from the column."""
    series: Mapping[str, str]
    """The legend's words for each column."""
    caption: str
    also: tuple[str, ...] = ()
    """More columns for the tooltips."""
    percent: bool = False
    signed: bool = False
    """Whether zero is marked."""
    least: bool = False
    """Whether the minimum is marked."""
    diagonal: bool = False
    """Whether the line on which both axes are equal is marked."""
    logarithmic: bool = False
    """Whether the axis that it lies along is."""
    levels: tuple[str, ...] = ()
    """The series that are only there to compare with. They are lines without points."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.series, *self.also)


@dataclass(frozen=True)
class Share:
    """A column that is the ratio of two stored ones, to some power."""

    part: str
    whole: str
    power: int = 1


SHARES = {
    "production_share": Share("hedged_production_mean", "m"),
    "hedged_unhedgeable_share": Share("hedged_unhedgeable_risk", "hedged_risk", 2),
    "unhedged_unhedgeable_share": Share("unhedged_unhedgeable_risk", "unhedged_risk", 2),
}


def stored_columns(columns: Iterable[str]) -> list[str]:
    """What must be read to have these columns."""
    stored = []
    for name in columns:
        stored += [SHARES[name].part, SHARES[name].whole] if name in SHARES else [name]
    return stored


def with_shares(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the shares whose parts are there. A share of nothing is undefined."""
    shares = {}
    for name, share in SHARES.items():
        if share.part in rows and share.whole in rows:
            whole = rows[share.whole].replace(0, float("nan"))
            shares[name] = (rows[share.part] / whole) ** share.power
    return rows.assign(**shares)


def sides(name: str) -> dict[str, str]:
    return {f"hedged_{name}": "Hedging", f"unhedged_{name}": "No hedging"}


_ON_HARM = (
    "Δ does not measure the harm: it is positive in a band of mild harm, negative beyond it, and "
    "can turn positive again. It is undefined where r° < 1, as when the trend helps demand."
)
CURVES = (
    Plot(
        "frontiers",
        "frontier",
        "Risk with and without hedging",
        "Risk",
        sides("risk"),
        "The least standard deviation of the return, at the same mean return m.",
        also=("risk_reduction", "corner"),
    ),
    Plot(
        "risk_reduction",
        "frontier",
        "Risk reduction from hedging",
        "Risk reduction",
        {"risk_reduction": "Hedging"},
        "1 − the risk with hedging / the risk with no hedging, at the same mean return m.",
        also=("m", "hedged_risk", "unhedged_risk"),
        percent=True,
    ),
    Plot(
        "incremental_risk",
        "frontier",
        "Incremental risk",
        "Slope, d risk / d m",
        sides("incremental_risk"),
        "The slope of each frontier. Without hedging it is infinite at the maximum profit.",
    ),
    Plot(
        "price",
        "frontier",
        "Optimal price",
        "Price, P",
        sides("price"),
        "The price that has the least risk.",
    ),
    Plot(
        "vpq",
        "frontier",
        "Optimal virtual production quantity",
        "VPQ, R",
        sides("vpq"),
        "R = Q + bP, the largest market size whose demand is met.",
    ),
    Plot(
        "quantity",
        "frontier",
        "Optimal quantity",
        "Quantity, Q",
        sides("quantity"),
        "The production quantity that has the least risk. At the corner, nothing is made.",
        also=("corner",),
    ),
    Plot(
        "production_share",
        "frontier",
        "Production's share of the return",
        "Share of m",
        {"production_share": "Hedging"},
        "The mean production payoff over m. The rest of the return comes from trading.",
        percent=True,
    ),
    Plot(
        "unhedgeable_share",
        "frontier",
        "The unhedgeable share of the variance",
        "Share of the variance",
        sides("unhedgeable_share"),
        "The part that comes from demand's own noise. Without hedging it can exceed 100%.",
        percent=True,
    ),
    Plot(
        "unhedged",
        "unhedged",
        "Frontiers without hedging",
        "Risk",
        {
            "unhedged_risk": "No hedging",
            "price_only_risk": "No hedging, by price only",
            "vpq_only_risk": "No hedging, by VPQ only",
        },
        "By price only, each price gets its most profitable VPQ. By VPQ only is the reverse. That "
        "lies close to the frontier on which both are chosen for the least risk, and may hide it.",
        also=("price_only_price", "vpq_only_vpq", "lowest_price", "lowest_vpq"),
    ),
    Plot(
        "hurting_factor",
        "markets",
        "The hurting factor",
        "Hurting factor, Δ",
        {"hurting_factor": "Δ"},
        _ON_HARM,
        also=("r_circ", "vpq_bound", "mann_whitney_p"),
        signed=True,
    ),
    Plot(
        "r_circ",
        "markets",
        "The price ratio r°",
        "Price ratio, r°",
        {"r_circ": "r°"},
        "The best risk-neutral price at the newsvendor's VPQ, over the newsvendor's own price. "
        "Both are net of salvage.",
    ),
    Plot(
        "vpq_bound",
        "markets",
        "The bound R° on the hedged VPQ",
        "VPQ, R",
        {"nv_vpq": "Real-world", "rn_vpq": "Risk-neutral", "vpq_bound": "Bound R°"},
        "The VPQ that maximises the profit under each measure. R° exists only where Δ < 0.",
    ),
    Plot(
        "market_size",
        "markets",
        "Mean market size",
        "Mean market size",
        {"mean_size": "Real-world", "rn_mean_size": "Risk-neutral"},
        "The gap between the two measures is what the asset's trend does to demand.",
    ),
)
MAPS = (
    Plot(
        "risk_reduction_map",
        "frontier",
        "Map of the risk reduction",
        "Risk reduction",
        {"risk_reduction": "Risk reduction"},
        "1 − hedged risk / unhedged risk, at the same mean return m.",
        also=("m",),
        percent=True,
    ),
    Plot(
        "hurting_factor_map",
        "markets",
        "Map of the hurting factor",
        "Hurting factor, Δ",
        {"hurting_factor": "Δ"},
        _ON_HARM,
        also=("r_circ",),
        signed=True,
    ),
)
HISTOGRAMS = (
    Plot(
        "risk_reduction_histogram",
        "frontier",
        "The risk reduction over the sample",
        "Risk reduction",
        {"risk_reduction": "Hedging"},
        "Each sampled cell counts once, with any caveats. Those with no value are left out.",
        percent=True,
    ),
    Plot(
        "risk_histogram",
        "frontier",
        "The risk over the sample",
        "Risk",
        sides("risk"),
        "Each sampled cell counts once, with any caveats. Those with no value are left out.",
    ),
)
SURFACE = Plot(
    "surface",
    "surface",
    "The risk at each price and VPQ",
    "Risk, √B",
    {"risk": "Hedging"},
    "B(m, P, R) is the least variance of any hedge.",
    also=("variance", "m", "price", "vpq", "quantity"),
    least=True,
)
