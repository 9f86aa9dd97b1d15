"""Which of a dataset's replayed months may be compared, and what to beware of in them.

A series is the rows that differ only in their month, target and strategy. Its months are those
of one run, and so come from one reading of one file.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hedgeray.core.aliases import Ints
from hedgeray.core.columns import Role
from hedgeray.model.results.replay import Fallback
from hedgeray.store.axes import Axes, find_axes
from hedgeray.store.dataset import Dataset
from hedgeray.store.manifest import read_manifest
from hedgeray.store.runs import design_ids, read_design
from hedgeray.studies.replay import REPLAY

_WITHIN_SERIES = ("month", "prices_hash", "target_value", "strategy")
_SERIES_INPUTS = [name for name in REPLAY.table.named(Role.INPUT) if name not in _WITHIN_SERIES]
_MONTHS_LISTED = 4
_FALLBACKS = {
    Fallback.GBM.word: "the fit did not revert, so a GBM was fitted",
    Fallback.EVERY_DATE.word: "there is no continuous hedge, so the plan trades on every date",
}
_ABOVE_MAXIMUM = "m exceeds the maximum profit, so `unhedged` aims at that maximum"


def months_in_words(rows: pd.DataFrame) -> str:
    """Such as "2 months (2020-04, 2020-05)"."""
    names = sorted(set(rows["month"]))
    shown = names if len(names) <= _MONTHS_LISTED else [*names[:2], "...", names[-1]]
    return f"{len(names):,} month{'' if len(names) == 1 else 's'} ({', '.join(shown)})"


@dataclass(frozen=True, eq=False)
class Replayed:
    """Both frames have the table's columns, and the number of each row's `series`."""

    current: pd.DataFrame
    earlier: pd.DataFrame
    """The rows that other runs left in the current rows' series."""

    @cached_property
    def _viable(self) -> pd.DataFrame:
        """The rows of the targets that have some month in which every strategy has a result."""
        rows = self.current.assign(is_ok=self.current["status"] == "ok")
        target = ["series", "target_value"]
        rows["is_ok"] = rows.groupby([*target, "month"])["is_ok"].transform("all")
        return rows[rows.groupby(target)["is_ok"].transform("any")]

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The rows of the months in which all a series' strategies and targets have a result.

        A target that has none in any month is left out, so that it spoils no other.
        """
        rows = self._viable
        targets = rows.groupby("series")["target_value"].transform("nunique")
        solved = rows["target_value"].where(rows["is_ok"])
        in_month = solved.groupby([rows["series"], rows["month"]]).transform("nunique")
        return rows[in_month == targets].drop(columns="is_ok")

    @cached_property
    def axes(self) -> Axes:
        """How the current series differ."""
        keys = self.current.drop_duplicates("series")[_SERIES_INPUTS].astype("category")
        return find_axes(keys, leaders=["window_years"])

    @property
    def inputs(self) -> list[str]:
        """Those that tell the current series apart."""
        return [*self.axes.gridded, *self.axes.scattered]

    def omissions(self) -> Iterator[str]:
        """The months and the targets that are not compared."""
        months = self._viable.drop(self.compared.index)
        if len(months):
            statuses = " or ".join(sorted(set(months["status"]) - {"ok"})) or "not computed"
            yield f"Left out for every strategy, as {statuses}: {months_in_words(months)}."
        targets = self.current.drop(self._viable.index)
        if len(targets):
            statuses = " or ".join(sorted(set(targets["status"]) - {"ok"}))
            count = targets.groupby(["series", "target_value"]).ngroups
            yield f"Left out, as {statuses} in every month: {count:,} of the sweep's settings."

    def remarks(self) -> Iterator[str]:
        """Every month that was left out, planned in another way, or stored twice."""
        yield from self.omissions()
        rows = self.compared
        for fallback, own in rows.groupby("fallback"):
            yield f"In {months_in_words(own)}, {_FALLBACKS[fallback]}. See `fallback`."
        above = rows[rows["above_maximum"].eq(True)]
        if len(above):
            yield f"In {months_in_words(above)}, {_ABOVE_MAXIMUM}."
        yield from self._other_runs()

    def _other_runs(self) -> Iterator[str]:
        hashes = self.current[["series", "month", "prices_hash"]].drop_duplicates()
        rows = self.earlier.merge(hashes, "left", ["series", "month"], suffixes=("", "_now"))
        is_revised = rows["prices_hash_now"].fillna(rows["prices_hash"]) != rows["prices_hash"]
        if is_revised.any():
            yield (
                f"The folder also holds {months_in_words(rows[is_revised])} as replayed on other "
                "prices: one was revised or skipped, or the file is another. Those rows are not "
                "compared here, but a query without --run would count such a month twice."
            )
        if not is_revised.all():
            yield (
                "Other runs' months and targets are not compared here. To join them, run a sweep "
                "that spans them all: what is stored is not computed again."
            )


def _latest_runs(dataset: Dataset, ids: pd.Series) -> Ints:
    """For each id, the last run whose design has it, or 0. The dataset may keep to one run."""
    runs = [run for run in read_manifest(dataset.path).runs if run.study == REPLAY.name]
    latest = {run.design: run for run in runs if dataset.run in (None, run.number)}
    numbers = np.zeros(len(ids), np.int64)
    for run in latest.values():
        own = np.isin(ids, design_ids(read_design(dataset.path, run), REPLAY.table.key))
        numbers[own] = np.maximum(numbers[own], run.number)
    return numbers


def _with_whole_targets(rows: pd.DataFrame, is_current: pd.Series) -> pd.Series:
    """Add any other target that is stored for all the current months, on the same prices."""
    months = rows.groupby(["series", "month", "prices_hash"]).ngroup()
    current_months = months.where(months.isin(months[is_current]))
    needed = current_months.groupby(rows["series"]).transform("nunique")
    stored = current_months.groupby([rows["series"], rows["target_value"]]).transform("nunique")
    return is_current | (current_months.notna() & (stored == needed))


def read_replay(dataset: Dataset) -> Replayed:
    """Each series in the months of the last run that has it, or of the dataset's own run."""
    rows = Dataset(dataset.path).to_pandas(REPLAY.table.name)
    rows["series"] = rows.groupby(_SERIES_INPUTS, dropna=False).ngroup()
    runs = pd.Series(_latest_runs(dataset, rows[REPLAY.table.key]))
    last_run = runs.groupby(rows["series"]).transform("max")
    is_shown = last_run > 0
    is_current = is_shown & (runs == last_run)
    if dataset.run is None:
        is_current = _with_whole_targets(rows, is_current)
    return Replayed(rows[is_current], rows[is_shown & ~is_current])
