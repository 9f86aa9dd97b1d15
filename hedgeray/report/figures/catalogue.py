"""The figures and tables that a report can hold, and the columns that each one draws."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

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
            "unhedged_risk": "Price and VPQ",
            "price_only_risk": "Price only",
            "vpq_only_risk": "VPQ only",
        },
        "Price only: each price gets its most profitable VPQ. VPQ only: the reverse. The second "
        "lies close to the frontier on which both are chosen for the least risk, and may hide it.",
        also=("price_only_price", "vpq_only_vpq", "lowest_price", "lowest_vpq"),
    ),
    Plot(
        "hurting_factor",
        "markets",
        "The hurting factor",
        "Hurting factor, Δ",
        {"hurting_factor": "Δ"},
        "Δ is undefined where r° < 1, as when the trend helps demand.",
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
        {"nv_vpq": "Newsvendor", "rn_vpq": "Risk-neutral", "vpq_bound": "Bound R°"},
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
        "Risk reduction from hedging",
        "Reduction",
        {"risk_reduction": "Risk reduction"},
        "1 − hedged risk / unhedged risk, at the same mean return m.",
        also=("m",),
        percent=True,
    ),
    Plot(
        "hurting_factor_map",
        "markets",
        "Map of the hurting factor",
        "Δ",
        {"hurting_factor": "Δ"},
        "Δ is undefined where r° < 1, as when the trend helps demand.",
        also=("r_circ",),
        signed=True,
    ),
)
SURFACE = Plot(
    "surface",
    "surface",
    "The variance B(m, P, R)",
    "B",
    {"variance": "B"},
    "The least variance of any hedge, for each price and VPQ.",
    also=("m", "price", "vpq", "quantity"),
    least=True,
)


@dataclass(frozen=True)
class Listing:
    """A table on the page. Each stored row takes one line of it, or several."""

    table: str
    title: str
    caption: str
    headings: tuple[str, ...]
    lines: Mapping[str, tuple[str, ...]]
    """Each line's name, and its column under each heading."""
    against: Mapping[str, str] = field(default_factory=dict)
    """For a column that is shown with its change from another, that other."""


def comparison(decisions: Mapping[str, str]) -> Listing:
    """The paper's main table, for some decisions and their headings."""
    headings = {**decisions, "risk": "Risk", "unhedgeable_risk": "Unhedgeable risk"}
    return Listing(
        "frontier",
        "Decisions and risks",
        "In brackets, the change that hedging makes. Both lines have the return m; the "
        "percentage under it is production's share, and the rest comes from trading.",
        (*headings.values(), "Return m"),
        {
            "No hedging": (*(f"unhedged_{name}" for name in headings), "m"),
            "Hedging": (*(f"hedged_{name}" for name in headings), "production_share"),
        },
        {f"hedged_{name}": f"unhedged_{name}" for name in headings},
    )


_MARKET_COLUMNS = {
    "Price P": "nv_price",
    "VPQ R": "nv_vpq",
    "Profit": "nv_profit",
    "Risk": "nv_risk",
    "Sharpe ratio": "sharpe",
    "Trend": "trend",
    "r°": "r_circ",
    "Δ": "hurting_factor",
    "R°": "vpq_bound",
}
LISTINGS = (
    comparison({"quantity": "Quantity Q", "price": "Price P", "vpq": "VPQ R"}),
    Listing(
        "markets",
        "Markets",
        "The newsvendor's maximum profit, and what the asset's trend does to it.",
        tuple(_MARKET_COLUMNS),
        {"": tuple(_MARKET_COLUMNS.values())},
    ),
)
