"""Read the two sides of a comparison."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from hedgeray.analysis.source import Source, choose_source, quoted
from hedgeray.core.columns import Column, Role
from hedgeray.core.errors import InputError, unknown
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.query import select
from hedgeray.store.surfaces import DECISIONS, OFFSETS, decision_inputs
from hedgeray.studies.recipe import ERROR

_ALWAYS_READ = ("status", "caveats")


class Choice(NamedTuple):
    """The rows that one side is to have."""

    label: str
    dataset: Dataset
    where: str | None

    def __str__(self) -> str:
        run = f", run {self.dataset.run}" if self.dataset.run else ""
        return f"{self.dataset.path}{run}" + (f", where {self.where}" if self.where else "")


@dataclass(frozen=True)
class Side:
    """The chosen rows of one table."""

    choice: Choice
    source: Source
    rows: pa.Table
    """The key, the inputs that vary, and the results that were asked for."""
    constants: dict[str, pa.Scalar]
    """The other inputs."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        return self.choice.label

    def has(self, name: str) -> bool:
        return name in self.constants or name in self.rows.column_names

    def column(self, name: str, kind: pa.DataType) -> pa.ChunkedArray:
        """One that this side lacks, such as another payoff's input, is null."""
        if name in self.rows.column_names:
            return self.rows[name]
        return pa.chunked_array(
            [pa.repeat(self.constants.get(name, pa.scalar(None, kind)), len(self))]
        )


def stored_results(source: Source) -> dict[str, Column]:
    """Those that some part holds. An old dataset lacks the later ones."""
    held = {column.name for layout in source.table.layouts.values() for column in layout}
    results = (column for column in source.table.declared.columns if column.role is Role.RESULT)
    return {own.name: own for own in results if own.name in held and own.name != ERROR.name}


def _choose_table(a: Choice, b: Choice, of: Sequence[str]) -> str:
    """That of A's latest run, if B has it too."""
    own, others = (list(open_tables(side.dataset)) for side in (a, b))
    best = choose_source(a.dataset, of).table.name
    shared = [name for name in (best, *reversed(own)) if name in others]
    if not shared:
        raise InputError(
            f"A has the tables {', '.join(own)}, and B has {', '.join(others) or 'none'}. "
            "Compare runs of the same study."
        )
    return shared[0]


def choose_sources(a: Choice, b: Choice, of: Sequence[str], table: str | None) -> list[Source]:
    """The same table of each side."""
    name = table or _choose_table(a, b, of)
    sources = []
    for side in (a, b):
        try:
            sources.append(choose_source(side.dataset, (), name))
        except InputError as error:
            raise InputError(f"In {side.dataset.path}: {error}") from None
    return sources


def choose_results(sources: Sequence[Source], of: Sequence[str]) -> list[Column]:
    """By default, all that both sides hold, but for the standard errors."""
    own, others = map(stored_results, sources)
    if not of:
        shared = (column for name, column in own.items() if name in others)
        return [column for column in shared if not is_error(column.name, own)]
    for name in of:
        if name not in own and name not in others:
            table = sources[0].table.name
            raise InputError(f"In the table {table}: {unknown('result', name, own | others)}")
        if name not in own or name not in others:
            raise InputError(f"Only {'A' if name in own else 'B'} has {name}, so leave it out.")
    return [own[name] for name in dict.fromkeys(of)]


def is_error(name: str, results: Collection[str]) -> bool:
    return name.endswith("_se") and name.removesuffix("_se") in results


def _inputs_sql(source: Source) -> dict[str, str]:
    inputs = {name: quoted(name) for name in source.table.declared.named(Role.INPUT)}
    if decision_inputs(source.table.declared):
        for name, offset in zip(DECISIONS, OFFSETS, strict=True):
            inputs[name] = f"case when {offset} is null then {name} end"
    return inputs


def _select(choice: Choice, source: Source, values: Iterable[tuple[str, str]]) -> pa.Table:
    listed = ", ".join(f"{sql} as {quoted(name)}" for name, sql in values)
    # The condition has lines of its own, since an error quotes its line.
    sql = f"select {listed} from {source.table.name} where (\n{choice.where or 'true'}\n)"
    with select(lambda: source.tables, sql) as batches:
        return batches.read_all()


def read_side(choice: Choice, source: Source, results: Sequence[Column]) -> Side:
    inputs = _inputs_sql(source)
    tests = [
        (f"{name} varies", f"min({sql}) < max({sql}) or count({sql}) not in (0, count(*))")
        for name, sql in inputs.items()
    ]
    least = [(name, f"min({sql})") for name, sql in inputs.items()]
    survey = _select(choice, source, [*tests, *least])
    varying = {name: sql for name, sql in inputs.items() if survey[f"{name} varies"][0].as_py()}

    stored = stored_results(source)
    errors = (f"{own.name}_se" for own in results if f"{own.name}_se" in stored)
    names = [source.table.key, *_ALWAYS_READ, *(own.name for own in results), *errors]
    rows = _select(choice, source, (varying | {name: quoted(name) for name in names}).items())
    if not len(rows):
        raise InputError(f"{choice.label} ({choice}) has no rows in {source.table.name}.")
    constants = {name: survey[name][0] for name in inputs if name not in varying}
    return Side(choice, source, rows, constants)
