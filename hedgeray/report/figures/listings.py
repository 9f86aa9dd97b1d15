"""The tables that a report can hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Listing:
    """A table on the page. Each stored row takes one line of it, or several."""

    table: str
    title: str
    caption: str
    headings: tuple[str, ...]
    lines: Mapping[str, tuple[str, ...]]
    """Each line's name, and its column under each heading. That is "" for a blank."""
    changes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For a column that is the relative change from one stored column to another, those two."""

    @property
    def columns(self) -> list[str]:
        """What must be read."""
        named = (name for line in self.lines.values() for name in line)
        return [name for name in named if name and name not in self.changes]


def comparison(decisions: Mapping[str, str]) -> Listing:
    """The paper's main table, for some decisions and their headings."""
    compared = {"risk": "Risk", **decisions}
    columns = []
    for name, heading in compared.items():
        columns += [
            (heading, f"unhedged_{name}", f"hedged_{name}"),
            ("Change", "", f"{name}_change"),
        ]
    columns += [
        ("Unhedgeable risk", "unhedged_unhedgeable_risk", "hedged_unhedgeable_risk"),
        ("Return m", "m", "m"),
        ("From production", "", "production_share"),
    ]
    headings, unhedged, hedged = zip(*columns, strict=True)
    return Listing(
        "frontier",
        "Decisions and risks",
        "Both lines have the mean return m. With hedging, what production does not earn of it "
        "is expected from trading.",
        headings,
        {"No hedging": unhedged, "Hedging": hedged},
        {f"{name}_change": (f"unhedged_{name}", f"hedged_{name}") for name in compared},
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
        "Each market",
        "The newsvendor's maximum profit, and what the asset's trend does to it.",
        tuple(_MARKET_COLUMNS),
        {"": tuple(_MARKET_COLUMNS.values())},
    ),
)
