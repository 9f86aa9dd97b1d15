"""A draw from a fit's error: a market that may be the true one, beside the plan's own."""

from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import Car

DRAW = "draw"
"""The key and the column of a draw's number, from 1. The fit itself leaves it unset."""
NO_TREND = 0
"""The number of a market that is the fit's, but for a price with no trend."""
PLAN = "plan."
"""Under this, a cell has the values that its plan was made with, such as `plan.kappa`."""
SAMPLE = PLAN + "sample"
"""A hash of what the draws were made from, so that two samples of one fit stay apart."""

CAR_FIELDS = tuple(name for name, rule in Car.declared().items() if not rule.nullable)
ASSET_FIELDS = tuple(
    {name: None for model in ASSET_MODELS.values() for name in model.declared() if name != "x0"}
)
DRAWN_KEYS = {
    **{Car.prefix + name: name for name in CAR_FIELDS},
    **{Asset.prefix + name: name for name in ASSET_FIELDS},
    "trades": "trades",
}
"""The config keys in which a draw can differ from its plan, and their columns."""
