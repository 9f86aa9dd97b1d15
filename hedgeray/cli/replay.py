"""The tables that end a replay."""

import sys
from collections.abc import Sequence

import pandas as pd

from hedgeray.analysis.replay_rows import read_replay
from hedgeray.analysis.replay_summary import cautions, summarise
from hedgeray.cli.text import table_lines
from hedgeray.store.dataset import Dataset

_MOST_ROWS = 300
_BY_STRATEGY = (
    "strategy",
    "months",
    "m",
    "mean",
    "miss",
    "trading_gain",
    "worst_month",
    "largest_position",
)
_AT_EQUAL_MEAN = ("mean", "miss", "excess_miss", "excess_miss_low", "excess_miss_high")


def _print_table(title: str, rows: pd.DataFrame, names: Sequence[str]) -> None:
    cells = rows[list(names)].astype(object)
    page = cells.where(cells.notna(), None).to_numpy().tolist()
    print(title, *table_lines(names, [page]), "", sep="\n", flush=True)


def _print_summary(summary: pd.DataFrame, axes: Sequence[str]) -> None:
    inputs = [*axes, *(["target_value"] if summary["target_value"].nunique() > 1 else [])]
    _print_table(
        "A month's return. `miss` is its root mean square less m, and `worst_month` its lowest.",
        summary,
        [*inputs, *_BY_STRATEGY],
    )
    optimal = summary[summary["strategy"] == "optimal"]
    if optimal["excess_miss"].notna().any():
        _print_table(
            "`optimal` against `unhedged` at an equal mean, with a 90% interval. Below 0 wins.",
            optimal,
            [*inputs, *_AT_EQUAL_MEAN],
        )


def print_comparison(dataset: Dataset) -> None:
    """The tables by strategy, and then what to beware of in them."""
    replayed = read_replay(dataset)
    remarks = list(replayed.remarks())
    if replayed.compared.empty:
        remarks.append("No month has a result for every strategy.")
    else:
        summary = summarise(replayed.compared, replayed.axes)
        remarks += cautions(summary)
        if len(summary) <= _MOST_ROWS:
            _print_summary(summary, replayed.axes)
        else:
            remarks.append("The cells are too many to list. `hedgeray report` compares them.")
    for remark in remarks:
        print(remark, file=sys.stderr)
