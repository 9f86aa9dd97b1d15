"""Reshape a backtest's rows, one for each strategy, so that each strategy is a series."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hedgeray.model.backtest import PERCENTILES, STRATEGIES
from hedgeray.report.data.views import View
from hedgeray.store.doubts import MARKS

_ID = "backtest_id"
KEYS = (_ID, "strategy")
"""The columns that reshaping needs."""
PERCENTILE_COLUMNS = {f"percentile_{percent}": percent for percent in PERCENTILES}


def with_marks(view: View) -> View:
    """Count a mark on any of a cell's rows among that cell's caveats."""
    rows = view.rows
    marks = [name for name in MARKS if name in rows]
    caveats = rows["caveats"].fillna("")
    for name in marks:
        is_marked = rows[name].eq(True).groupby(rows[_ID]).transform("any")
        caveats = caveats.mask(is_marked, (caveats + f",{name}").str.lstrip(","))
    return replace(view, rows=rows.drop(columns=marks).assign(caveats=caveats))


def _apart(rows: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """Measures and their errors as columns such as `optimal_risk`, null in the others' rows."""
    names = [name for each in measures for name in (each, f"{each}_se") if name in rows]
    own = {
        f"{strategy}_{name}": rows[name].where(rows["strategy"] == strategy)
        for strategy in STRATEGIES
        for name in names
    }
    return rows.drop(columns=names).assign(**own)


def _reshaped(view: View, rows: pd.DataFrame) -> View:
    inputs = tuple(name for name in view.inputs if name not in KEYS)
    return replace(view, rows=rows.drop(columns=list(KEYS)), inputs=inputs)


def as_points(view: View, measure: str) -> View:
    """Each row as a point of its strategy's series."""
    return replace(_reshaped(view, _apart(view.rows, [measure])), scattered=True)


def side_by_side(view: View, measures: Sequence[str], *within: str) -> View:
    """One row for each cell, or for each of its values of the columns `within`."""
    cells = _apart(view.rows, measures).groupby([_ID, *within], sort=False, as_index=False)
    return _reshaped(view, cells.first())


def by_percentile(view: View) -> View:
    """One row for each cell and `percentile`, with each strategy's `outcome` there."""
    kept = [name for name in view.rows if name not in PERCENTILE_COLUMNS]
    rows = view.rows.melt(kept, var_name="percentile", value_name="outcome")
    rows["percentile"] = rows["percentile"].map(PERCENTILE_COLUMNS)
    return side_by_side(replace(view, rows=rows), ["outcome"], "percentile")
