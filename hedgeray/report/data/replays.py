"""The rows behind a replay's figures. Unlike other views', they are worked out from many months."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from hedgeray.analysis.replay_rows import Replayed, read_replay
from hedgeray.analysis.replay_summary import summarise
from hedgeray.report.data.focus import Focus
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.views import View, panel_axes, panels_across, with_panels
from hedgeray.store.dataset import Dataset

_MOST_SERIES = 48
_MOST_MONTHLY_ROWS = 30_000
_WORST_MONTHS = 8
_SETTING = ["series", "target_value"]
_TRADING = ("optimal", "mitigation")


def _spread(rows: pd.DataFrame, name: str, most: int) -> pd.DataFrame:
    """The rows at some evenly spread values of a column, its highest among them."""
    values = np.unique(rows[name])
    places = np.linspace(len(values) - 1, 0, min(most, len(values))).round().astype(int)
    return rows[rows[name].isin(values[places])]


def _narrowed(rows: pd.DataFrame, focus: Focus) -> pd.DataFrame:
    """A strategy is chosen only after it has been compared with the others."""
    for name, values in focus.at.items():
        if name in rows and name != "strategy":
            rows = rows[rows[name].isin(values)]
    return rows


class ReplayViews:
    def __init__(self, dataset: Dataset, table: NumberedTable, focus: Focus) -> None:
        whole = read_replay(dataset)
        self.replayed = Replayed(_narrowed(whole.current, focus), _narrowed(whole.earlier, focus))
        self._table = table
        self._strategies = focus.at.get("strategy")
        self._rows = _spread(self.replayed.compared, "series", _MOST_SERIES)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self._rows, self.replayed.inputs)

    @property
    def doubts(self) -> str:
        """Lines on the months that are left out, and on the caveats of the others."""
        codes = sorted({code for text in set(self._rows["caveats"]) for code in text.split(",")})
        words = ", ".join(filter(None, codes))
        caveats = [f"Some months have caveats: {words}."] if words else []
        return "\n".join([*self.replayed.omissions(), *caveats])

    def _thinning(self, rows: pd.DataFrame) -> str:
        shown, stored = (each.groupby(_SETTING).ngroups for each in (rows, self.replayed.compared))
        return f"Shows {shown:,} of {stored:,} settings." if shown < stored else ""

    def _view(self, rows: pd.DataFrame, columns: Sequence[str], *, by_target: bool) -> View:
        """Targets are selected one at a time if `by_target`, and are otherwise all shown."""
        left_out = self._thinning(rows)
        if self._strategies and "strategy" in rows:
            rows = rows[rows["strategy"].isin(self._strategies)]
        inputs = list(self.replayed.inputs)
        panels = panel_axes(self.replayed.axes, self.replayed.axes.gridded)
        selectors = [name for name in inputs if name not in panels]
        if rows["target_value"].nunique() > 1:
            inputs.append("target_value")
            selectors += ["target_value"] if by_target else []
        rows = rows[[*inputs, *columns]].astype(dict.fromkeys(inputs, "category"))
        rows = with_panels(self._table, rows.reset_index(drop=True), panels)
        return View(
            self._table,
            rows.assign(status="ok"),
            inputs=tuple(inputs),
            selectors=tuple(selectors),
            panels_across=panels_across(rows),
            scattered=False,
            left_out=left_out,
            latest=rows[selectors].head(0),
        )

    def by_setting(self, measures: Sequence[str]) -> View:
        """A row for each setting, with columns such as `optimal_mean`."""
        summary = self.summary
        wide = summary.pivot(index=_SETTING, columns="strategy", values=list(measures))
        wide.columns = [f"{strategy}_{measure}" for measure, strategy in wide.columns]
        rows = summary[summary["strategy"] == "optimal"].join(wide, on=_SETTING)
        rows = rows.drop(columns="strategy").astype({"months": str})
        return self._view(rows, ["months", "m", *wide.columns], by_target=True)

    def across_targets(self, measures: Sequence[str]) -> View:
        """A row for each setting and strategy, with some measures and their intervals."""
        columns = [name + end for name in measures for end in ("", "_low", "_high")]
        rows = self.summary.dropna(subset=list(measures))
        return self._view(rows, ["strategy", "m_ratio", *columns], by_target=False)

    def cumulative_gains(self) -> View:
        """A row for each setting, month, and strategy that trades."""
        rows = self._rows[self._rows["strategy"].isin(_TRADING)].sort_values("month")
        per_target = len(rows) // rows["target_value"].nunique()
        rows = _spread(rows, "target_value", max(_MOST_MONTHLY_ROWS // per_target, 1))
        totals = rows.groupby([*_SETTING, "strategy"])["trading_gain"].cumsum()
        columns = ["strategy", "month", "trading_gain", "total_gain"]
        return self._view(rows.assign(total_gain=totals), columns, by_target=True)

    def worst_months(self) -> View:
        """Every strategy's row in the months in which any fell furthest short of m."""
        rows = self._rows.assign(
            surplus=self._rows["mean"] - self._rows["m"],
            price_change=self._rows["last_price"] / self._rows["x0"] - 1,
        )
        rows["least"] = rows.groupby([*_SETTING, "month"])["surplus"].transform("min")
        rows["place"] = rows.groupby(_SETTING)["least"].rank(method="dense")
        columns = ["strategy", "month", "place", "price_change", "m", "surplus", "trading_gain"]
        return self._view(rows[rows["place"] <= _WORST_MONTHS], columns, by_target=True)
