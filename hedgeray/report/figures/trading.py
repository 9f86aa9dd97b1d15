"""The figure of risk against the number of trades."""

from dataclasses import replace

from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot

TRADING = Plot(
    "trading",
    "frontier",
    "Risk against the number of trades",
    "Risk",
    {
        "hedged_risk": "N trades",
        "unhedged_risk": "No hedging",
        "continuous_risk": "Continuous trading",
    },
    "The least risk at the same target. The continuous limit is drawn where the sweep has "
    "trades=null and κT < π/4.",
    also=("m",),
    logarithmic=True,
    levels=("unhedged_risk", "continuous_risk"),
)


def with_continuous_limit(view: View) -> View:
    """Drop the rows of continuous trading, and give their risk to the others in their panel."""
    rows = view.rows
    is_continuous = rows["trades"].isna()
    limits = rows["hedged_risk"].where(is_continuous).groupby(view.groups()).transform("max")
    return replace(view, rows=rows.assign(continuous_risk=limits)[~is_continuous])
