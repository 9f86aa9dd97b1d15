"""The `uncertainty` table for a report: a row for each fit, with the bands of its draws."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import pandas as pd

from hedgeray.analysis.bands import Draws, bands, is_trend_in_doubt, read_draws, what_varies
from hedgeray.model.draws import DRAW, DRAWN_KEYS, PLAN
from hedgeray.report.data.views import View
from hedgeray.store.table import StoredTable
from hedgeray.studies.inputs import column_of

_REPEATED = [column_of(PLAN + name) for name in DRAWN_KEYS.values()]


def of_fits(keys: pd.DataFrame) -> pd.DataFrame:
    """The inputs of the fits' own rows, which are the cells that the user asked for."""
    fits = keys[keys[DRAW].isna()].drop(columns=[DRAW, *_REPEATED])
    return pd.DataFrame({name: fits[name].cat.remove_unused_categories() for name in fits})


class Banding:
    """Adds bands to views of the fits' rows. The draws are read once."""

    def __init__(self, table: StoredTable) -> None:
        self._table = table

    @cached_property
    def draws(self) -> Draws:
        return read_draws(self._table)

    def widened(self, view: View, results: Collection[str]) -> View:
        """The view must have the table's key. A result's own column becomes its median."""
        key = self._table.key
        rows = view.rows.join(bands(self.draws, results), on=key).drop(columns=key)
        medians = {f"{name}_median": name for name in results}
        return replace(view, rows=rows.rename(columns=medians))

    def key(self, view: View, results: Collection[str]) -> str:
        """What was drawn, and whether the bands leave any draws out."""
        words = f"Shaded: the 90% interval.\n{what_varies(self.draws.drawn)}"
        if any(is_trend_in_doubt(own) for _, own in self.draws.drawn.groupby(level=0)):
            words += "\nWhere the trend's sign is in doubt, the interval reaches to no trend."
        rows = view.rows
        lacking = pd.concat([rows["draws"] - rows[f"{name}_count"] for name in results]).max()
        if lacking > 0:
            words += f"\nAt some points, up to {lacking:,.0f} draws have no value and are left out."
        return words
