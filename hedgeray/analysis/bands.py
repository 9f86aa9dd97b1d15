"""What the draws from a fit's error make of each result: its median, and a 90% band."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from hedgeray.core.columns import Role
from hedgeray.model.draws import ASSET_FIELDS, CAR_FIELDS, DRAW, DRAWN_KEYS, NO_TREND, PLAN
from hedgeray.store.table import StoredTable
from hedgeray.studies.inputs import column_of
from hedgeray.studies.uncertainty import UNCERTAINTY

POINTS = {"low": 0.05, "median": 0.5, "high": 0.95}
_OF_THE_TRUTH = (DRAW, "asset_model", *DRAWN_KEYS.values())
"""The inputs in which a draw differs from its fit."""


class Draws(NamedTuple):
    """Rows of `uncertainty`. Each frame is indexed by the id of the row's fit."""

    fits: pd.DataFrame
    trendless: pd.DataFrame
    drawn: pd.DataFrame


def read_draws(table: StoredTable) -> Draws:
    """A run that has not finished may have draws whose fit is not yet there. Those are left out."""
    rows = pd.concat([piece.to_pandas() for piece in table.pieces()], ignore_index=True)
    shared = [name for name in UNCERTAINTY.table.named(Role.INPUT) if name not in _OF_THE_TRUTH]
    families = rows.groupby(shared, dropna=False).ngroup()
    is_fit = rows[DRAW].isna()
    fit_ids = pd.Series(rows.loc[is_fit, table.key].to_numpy(), families[is_fit])
    rows = rows[families.isin(fit_ids.index)]
    rows = rows.set_axis(fit_ids[families[rows.index]].to_numpy())
    return Draws(rows[rows[DRAW].isna()], rows[rows[DRAW] == NO_TREND], rows[rows[DRAW] > NO_TREND])


def bands(draws: Draws, results: Iterable[str]) -> pd.DataFrame:
    """A row for each fit, with columns such as `hedged_risk_low`.

    Beside the POINTS, a result has its `_fit`, its `_no_trend`, its 90% interval `_from` and
    `_to`, and the `_count` of the draws that have a value. `draws` counts them all.
    """
    by_fit = draws.drawn.groupby(level=0)
    columns = {"draws": by_fit.size()}
    in_doubt = [fit_id for fit_id, own in by_fit if is_trend_in_doubt(own)]
    for name in results:
        columns[f"{name}_fit"] = draws.fits[name]
        columns[f"{name}_no_trend"] = draws.trendless[name]
        columns |= {f"{name}_{point}": by_fit[name].quantile(at) for point, at in POINTS.items()}
        reach = draws.trendless[name].reindex(in_doubt).reindex(by_fit.size().index)
        columns[f"{name}_from"] = columns[f"{name}_low"].clip(upper=reach)
        columns[f"{name}_to"] = columns[f"{name}_high"].clip(lower=reach)
        columns[f"{name}_count"] = by_fit[name].count()
    return pd.DataFrame(columns).reindex(draws.fits.index)


def rising_share(drawn: pd.DataFrame) -> float:
    """The share of the draws in which the price is expected to rise from X₀."""
    reverting = drawn["kappa"] * (drawn["alpha"] - np.log(drawn["x0"])) + drawn["sigma"] ** 2 / 2
    return float((drawn["mu"].fillna(reverting) > 0).mean())


def is_trend_in_doubt(drawn: pd.DataFrame) -> bool:
    """Whether one fit's draws cannot tell its sign. Its intervals then reach to no trend.

    A hedge gains from a trend of either sign. So most draws gain more than a truth that has
    little trend, and no pair of quantiles can cover that truth.
    """
    return POINTS["low"] <= rising_share(drawn) <= POINTS["high"]


def _varied_inputs(drawn: pd.DataFrame) -> list[str]:
    """The parameters of some fit that have other values in its draws."""
    planned = {name: drawn[column_of(PLAN + name)] for name in (*CAR_FIELDS, *ASSET_FIELDS)}
    return [name for name, own in planned.items() if (own.notna() & (drawn[name] != own)).any()]


def what_varies(drawn: pd.DataFrame) -> str:
    """In words, since a band says nothing of the doubts that were not drawn."""
    varied = ", ".join(_varied_inputs(drawn)) or "nothing"
    known_cars = [
        str(car)
        for car, own in drawn.groupby("car")
        if set(_varied_inputs(own)).isdisjoint(CAR_FIELDS)
    ]
    if not known_cars:
        return f"The draws vary {varied}. All else is taken as known."
    return f"The draws vary {varied}. All else is taken as known, as is car={','.join(known_cars)}."
