"""The tables that end a replay."""

import sys
from collections.abc import Sequence

import pandas as pd

from hedgeray.analysis.replay_rows import read_replay
from hedgeray.analysis.replay_summary import cautions, summarise
from hedgeray.display.text import table_lines
from hedgeray.store.dataset import Dataset

_MOST_SETTINGS = 75
_BY_STRATEGY = ("months", "m", "mean", "miss", "trading_gain", "worst_month", "largest_position")
_ENDS = {"_low": "5%", "_high": "95%"}


def _print_table(title: str, headings: Sequence[str], rows: pd.DataFrame) -> None:
    page = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
    print(title, *table_lines(headings, [page]), "", sep="\n", flush=True)


def _print_intervals(optimal: pd.DataFrame, inputs: Sequence[str]) -> None:
    title = "`optimal`, with 90% intervals over months."
    measures = ["trading_gain"]
    if optimal["excess_miss"].notna().any():
        title += " `excess_miss` is its miss less that of `unhedged` at an equal mean."
        measures.append("excess_miss")
    columns = {name: name for name in inputs}
    for name in measures:
        columns |= {name: name} | {name + end: heading for end, heading in _ENDS.items()}
    _print_table(title, list(columns.values()), optimal[list(columns)])


def _print_summary(summary: pd.DataFrame, inputs: Sequence[str]) -> None:
    if summary["target_value"].nunique() > 1:
        inputs = [*inputs, "target_value"]
    names = [*inputs, "strategy", *_BY_STRATEGY]
    title = "A month's return. Of that return less m, `miss` is the root mean square."
    _print_table(title, names, summary[names])
    optimal = summary[summary["strategy"] == "optimal"]
    if optimal["trading_gain_low"].notna().any():
        _print_intervals(optimal, inputs)


def print_comparison(dataset: Dataset) -> None:
    """The tables by strategy, and then what to beware of in them."""
    replayed = read_replay(dataset)
    remarks = list(replayed.remarks())
    settings = replayed.compared.groupby(["series", "target_value"]).ngroups
    if settings > _MOST_SETTINGS:
        remarks.append("The settings are too many to list. `hedgeray report` compares them.")
    elif settings:
        summary = summarise(replayed.compared, replayed.inputs)
        _print_summary(summary, replayed.inputs)
        remarks += cautions(summary)
    for remark in remarks:
        print(remark, file=sys.stderr)
