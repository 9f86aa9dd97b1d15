"""The figures of the `uncertainty` table: each result's band over the draws from a fit's error."""

from hedgeray.report.figures.catalogue import Plot, sides

BANDED = "uncertainty"
"""The table."""


class Band(Plot):
    """Each series has its band and its median, beside its values for the fit and for no trend."""


BANDS = (
    Band(
        "frontier_band",
        BANDED,
        "The frontier under the fit's error",
        "Risk",
        sides("risk"),
        "The least risk if each draw were known to be true. The report's figures and tables "
        "that have no band leave the draws out.",
    ),
    Band(
        "risk_reduction_band",
        BANDED,
        "Risk reduction under the fit's error",
        "Risk reduction",
        {"risk_reduction": "Hedging"},
        "1 − hedged risk / unhedged risk, at each draw's own m. What remains with no trend is "
        "the part that is no bet on the asset's drift.",
        percent=True,
    ),
    Band(
        "kept_gain_band",
        BANDED,
        "What the fit's plan gains over no hedging",
        "Gain in the mean",
        {"kept_mean_gain": "Hedging"},
        "The firm keeps the plan that it made for the fit, whichever draw is true. Under the fit, "
        "it has the same mean as the plan with no hedge.",
        signed=True,
    ),
    Band(
        "kept_risk_band",
        BANDED,
        "The risk of the fit's plan",
        "Risk",
        {"kept_risk": "Hedging", "kept_unhedged_risk": "No hedging"},
        "The standard deviation of the return of both kept plans. Their means differ by the gain.",
    ),
)
