"""Which table answers a question that is put in SQL, and which of its rows count."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from hedgeray.core.columns import Column
from hedgeray.core.errors import InputError, unknown
from hedgeray.design.design import Design
from hedgeray.model.draws import DRAW, NO_TREND
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.manifest import Run, read_manifest
from hedgeray.store.runs import count_missing, read_design, tables_of
from hedgeray.store.table import StoredTable
from hedgeray.studies.uncertainty import UNCERTAINTY

_MARKETS = "markets"
_TEXT = re.compile(r"'[^']*'")


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def words_in(sql: Iterable[str]) -> set[str]:
    """Those that could name a column, in small letters."""
    return {word for each in sql for word in re.findall(r"\w+", _TEXT.sub(" ", each).lower())}


def _columns(table: StoredTable) -> dict[str, Column]:
    return {column.name.lower(): column for column in table.declared.columns}


@dataclass(frozen=True)
class Source:
    """A table, with what a question needs of `markets` joined in."""

    tables: Mapping[str, StoredTable]
    table: StoredTable
    joined: tuple[Column, ...]
    runs: tuple[Run, ...]
    """Those that fill the table: the last with each design."""
    designs: tuple[Design, ...]
    """One for each of the runs."""
    draws: str | None
    """The condition that keeps draws from a fit's error and ordinary rows apart."""
    notes: tuple[str, ...]

    @property
    def declared(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.table.declared.columns, *self.joined)}

    @property
    def columns(self) -> dict[str, Column]:
        """By name in small letters, as SQL takes them."""
        return {name.lower(): column for name, column in self.declared.items()}

    @property
    def sql(self) -> str:
        """What follows FROM."""
        rows = self.table.name
        if self.joined:
            names = ", ".join(quoted(column.name) for column in self.joined)
            rows += f" left join (select market_id, {names} from markets) markets using (market_id)"
        return f"{rows} where {self.draws}" if self.draws else rows

    def joins_runs(self, rows_read: int) -> bool:
        """Whether no one run's design is large enough to hold the rows, as a grown one's is."""
        return len(self.runs) > 1 and max(self._rows_planned()) < rows_read

    def _rows_planned(self) -> list[int]:
        return [design.count(self.table.key) * self.table.declared.depth for design in self.designs]

    def missing(self, rows_read: int) -> int:
        """How many cells the runs set out to compute, and have not stored."""
        if self._rows_planned() == [rows_read]:
            return 0
        return count_missing(self.table, list(self.designs))


def _latest_first(tables: Mapping[str, StoredTable], runs: Sequence[Run]) -> list[StoredTable]:
    """A study's own table comes before those that it rests on, and `markets` is last."""
    names = [name for run in reversed(runs) for name in reversed(tables_of(run))]
    known = [name for name in dict.fromkeys([*names, *tables]) if name in tables]
    return [tables[name] for name in sorted(known, key=lambda name: name == _MARKETS)]


def _fitting(tables: Sequence[StoredTable], words: set[str]) -> list[StoredTable]:
    """The tables that have every column asked for: by themselves, or else with `markets`."""
    asked = words & {name for table in tables for name in _columns(table)}
    of_markets = {name for table in tables if table.name == _MARKETS for name in _columns(table)}
    alone = [table for table in tables if asked <= _columns(table).keys()]
    return alone or [table for table in tables if asked - of_markets <= _columns(table).keys()]


def _to_join(
    table: StoredTable, tables: Mapping[str, StoredTable], words: set[str]
) -> tuple[Column, ...]:
    own = _columns(table)
    if _MARKETS not in tables or "market_id" not in own:
        return ()
    wanted = words | {f"{word}_se" for word in words}
    theirs = _columns(tables[_MARKETS])
    return tuple(column for name, column in theirs.items() if name in wanted and name not in own)


def _rule_for_draws(table: str, runs: Sequence[Run]) -> tuple[str | None, list[str]]:
    drew = [run.study == UNCERTAINTY.name for run in runs]
    if not any(drew):
        return None, []
    if all(drew):
        return f"{DRAW} > {NO_TREND}", []
    note = f"The draws that an `uncertainty` run put in {table} are left out. --run chooses them."
    return f"{DRAW} is null", [note]


def choose_source(dataset: Dataset, sql: Sequence[str], name: str | None = None) -> Source:
    """The table called `name`, or else the latest that has the columns in some pieces of SQL."""
    tables = open_tables(dataset)
    if not tables:
        raise InputError(f"{dataset.path} has no rows yet. Run its sweep.")
    if name is not None and name not in tables:
        raise unknown("table", name, tables)
    runs = [run for run in read_manifest(dataset.path).runs if dataset.run in (None, run.number)]
    words = words_in(sql)
    ordered = _latest_first(tables, runs)
    table, *others = [tables[name]] if name else _fitting(ordered, words) or ordered[:1]
    notes = []
    if rivals := [other.name for other in others if other.name != _MARKETS]:
        notes.append(f"This is of the table {table.name}. For {' or '.join(rivals)}, give --table.")
    own = tuple({run.design: run for run in runs if table.name in tables_of(run)}.values())
    draws, on_draws = (None, []) if DRAW in words else _rule_for_draws(table.name, own)
    designs = tuple(read_design(dataset.path, run) for run in own)
    joined = _to_join(table, tables, words)
    return Source(tables, table, joined, own, designs, draws, (*notes, *on_draws))
