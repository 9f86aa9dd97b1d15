"""The rows and columns that a user's words stand for."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa

from hedgeray.analysis.source import Source, choose_source, quoted
from hedgeray.core.columns import Column, Role
from hedgeray.core.errors import InputError, unknown
from hedgeray.model.target import TARGET_KINDS
from hedgeray.report.data.focus import column_named
from hedgeray.store.dataset import Dataset
from hedgeray.store.hints import advice_on_column
from hedgeray.store.query import Session, open_session

_NAME = re.compile(r"[^\W\d][\w.]*")


@dataclass(frozen=True)
class Variable:
    """A column, or an expression, that a plot shows."""

    name: str
    """Its column in the plotted rows."""
    sql: str
    type: type
    """`float`, `bool` or `str`."""
    expression: str = ""
    """What the user wrote, if it is no column."""

    def __str__(self) -> str:
        return self.expression or self.name

    @property
    def value(self) -> str:
        """The SQL for it as a number or as text. What is not finite is as undefined as a null."""
        if self.type is not float:
            return f"{self.sql}::varchar"
        if self.expression:
            return f"case when isfinite({self.sql}::double) then {self.sql}::double end"
        return self.sql


def _plain_type(kind: pa.DataType, expression: str) -> type:
    if pa.types.is_boolean(kind):
        return bool
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return float
    if pa.types.is_nested(kind):
        raise InputError(f"Cannot plot {expression}: it must give one number or text in each row.")
    return str


@dataclass(frozen=True)
class Selection:
    """Some rows of one table, with what is needed of their markets."""

    source: Source
    session: Session
    conditions: tuple[str, ...]
    notes: tuple[str, ...]

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.source.columns.values()}

    @property
    def inputs(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.role is Role.INPUT]

    def where(self, condition: str, *notes: str) -> "Selection":
        return replace(self, conditions=(*self.conditions, condition), notes=(*self.notes, *notes))

    def sql(self, values: str) -> str:
        # A user's SQL has lines of its own, where a comment can hide nothing else.
        conditions = " and ".join(f"(\n{each}\n)" for each in self.conditions) or "true"
        link = "and" if self.source.draws else "where"
        return f"select {values} from {self.source.sql} {link} {conditions}"

    def fetch(self, sql: str) -> pa.Table:
        with self.session.select(sql) as batches:
            return batches.read_all()

    def column(self, name: str) -> Variable:
        kind = self.columns[name].type
        plain = bool if kind is bool else float if kind in (int, float) else str
        return Variable(name, quoted(name), plain)

    def variable(self, words: str, role: str) -> Variable:
        """A column by its name or config key, or else an SQL expression, named for its role."""
        if not _NAME.fullmatch(words):
            sql = f"(\n{words}\n)"
            # An aggregate, such as max(x0), cannot stand in a condition either.
            field, *_ = self.fetch(f"{self.where(f'{sql} is null').sql(sql)} limit 0").schema
            return Variable(role, sql, _plain_type(field.type, words), words)
        if column := self.source.columns.get(words.lower()):
            return self.column(column.name)
        with suppress(InputError):
            return self.column(column_named(words, self.columns))
        declared = {name: table.declared for name, table in self.source.tables.items()}
        if advice := advice_on_column(words, self.source.table.name, declared):
            raise InputError(f"{self.source.table.name} has no column '{words}'. {advice}")
        raise unknown("column", words, (c.name for t in declared.values() for c in t.columns))


def _kind_of_target(words: str) -> str | None:
    """`m` alone is the column of that name."""
    kind = words.removeprefix("target.")
    return kind if kind in TARGET_KINDS and words != "m" else None


@contextmanager
def selected_rows(
    dataset: Dataset, shown: list[str], where: str | None, table: str | None
) -> Iterator[Selection]:
    """The rows from which some columns or expressions are to be plotted. Fetch within this."""
    kinds = list(filter(None, map(_kind_of_target, shown)))
    needed = [*shown, where or "", *(["target_value"] if kinds else [])]
    source = choose_source(dataset, needed, table)
    with open_session(source.tables) as session:
        rows = Selection(source, session, (), source.notes)
        if where:
            rows = rows.where(where, f"Only rows where {where}.")
        for kind in kinds:
            rows = rows.where(f"target_kind = '{kind}'")
        yield rows
