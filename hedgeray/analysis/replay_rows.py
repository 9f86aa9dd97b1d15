"""Which of a dataset's replayed months may be compared, and what to beware of in them.

A series is the rows that differ only in their month, target and strategy. All of one series comes
from one run, and so from one reading of one file.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hedgeray.core.columns import Role
from hedgeray.model.results.replay import Fallback
from hedgeray.store.axes import find_axes
from hedgeray.store.dataset import Dataset
from hedgeray.store.manifest import read_manifest
from hedgeray.store.runs import design_ids, read_design
from hedgeray.studies.replay import REPLAY

_WITHIN_SERIES = ("month", "prices_hash", "target_value", "strategy")
_MONTHS_LISTED = 4
_FALLBACKS = {
    Fallback.GBM.word: "the fit did not revert, so a GBM was fitted",
    Fallback.EVERY_DATE.word: "there is no continuous hedge, so the plan trades on every date",
}
_ABOVE_MAXIMUM = "m exceeds the maximum profit, so `unhedged` aims at that maximum"


def listed(months: pd.Series) -> str:
    """Such as "2 months (2020-04, 2020-05)"."""
    names = sorted(set(months))
    shown = names if len(names) <= _MONTHS_LISTED else [*names[:2], "...", names[-1]]
    return f"{len(names):,} month{'' if len(names) == 1 else 's'} ({', '.join(shown)})"


@dataclass(frozen=True, eq=False)
class Replayed:
    """Both frames have the table's columns, and the numbers of each row's `series` and `run`."""

    current: pd.DataFrame
    earlier: pd.DataFrame
    """The rows that other runs left in the current rows' series."""

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The rows of the months in which all a series' strategies and targets have a result.

        A target that has none in any month is left out, so that it spoils no other.
        """
        rows = self.current.assign(is_ok=self.current["status"] == "ok")
        target = ["series", "target_value"]
        rows["is_ok"] = rows.groupby([*target, "month"])["is_ok"].transform("all")
        rows = rows[rows.groupby(target)["is_ok"].transform("any")]
        targets = rows.groupby("series")["target_value"].transform("nunique")
        solved = rows["target_value"].where(rows["is_ok"])
        in_month = solved.groupby([rows["series"], rows["month"]]).transform("nunique")
        return rows[in_month == targets].drop(columns="is_ok")

    @cached_property
    def axes(self) -> list[str]:
        """The inputs that tell the current series apart."""
        keys = self.current.drop_duplicates("series")[_series_inputs()].astype("category")
        axes = find_axes(keys)
        return [*axes.gridded, *axes.scattered]

    def remarks(self) -> Iterator[str]:
        """Every month that was left out, planned in another way, or stored twice."""
        rows = self.current
        for status, own in rows[rows["status"] != "ok"].groupby("status"):
            yield (
                f"In {listed(own['month'])}, some rows have the status {status}. Such a month is "
                "left out for every strategy and target."
            )
        for fallback, own in rows.groupby("fallback"):
            yield f"In {listed(own['month'])}, {_FALLBACKS[fallback]}. See `fallback`."
        above = rows[rows["above_maximum"].eq(True)]
        if len(above):
            yield f"In {listed(above['month'])}, {_ABOVE_MAXIMUM}."
        yield from self._revisions()

    def _revisions(self) -> Iterator[str]:
        hashes = self.current[["series", "month", "prices_hash"]].drop_duplicates()
        both = self.earlier.merge(hashes, on=["series", "month"], suffixes=("", "_now"))
        revised = both[both["prices_hash"] != both["prices_hash_now"]]
        if len(revised):
            yield (
                f"The folder also holds {listed(revised['month'])} as replayed on other prices: a "
                "price was revised or skipped, or the file is another. Those rows are not compared "
                "here. A query would count such a month twice, unless it has --run."
            )


def _series_inputs() -> list[str]:
    return [name for name in REPLAY.table.named(Role.INPUT) if name not in _WITHIN_SERIES]


def _latest_runs(dataset: Dataset, ids: Sequence[int]) -> pd.Series:
    """For each id, the last run whose design has it, or 0. The dataset may keep to one run."""
    runs = [run for run in read_manifest(dataset.path).runs if run.study == REPLAY.name]
    latest = {run.design: run for run in runs if dataset.run in (None, run.number)}
    numbers = np.zeros(len(ids), int)
    for run in latest.values():
        own = np.isin(ids, design_ids(read_design(dataset.path, run), REPLAY.table.key))
        numbers[own] = np.maximum(numbers[own], run.number)
    return pd.Series(numbers)


def read_replay(dataset: Dataset) -> Replayed:
    """Each series as the last run that has it left it, or those of the dataset's own run."""
    rows = Dataset(dataset.path).to_pandas(REPLAY.table.name)
    rows["series"] = rows.groupby(_series_inputs(), dropna=False).ngroup()
    rows["run"] = _latest_runs(dataset, rows[REPLAY.table.key])
    last_run = rows.groupby("series")["run"].transform("max")
    is_current = rows["run"] == last_run
    is_shown = last_run > 0
    return Replayed(rows[is_shown & is_current], rows[is_shown & ~is_current])
