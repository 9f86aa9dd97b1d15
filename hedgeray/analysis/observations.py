"""Read one outcome of a dataset's rows, beside the inputs that vary in them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hedgeray.analysis.levels import Levels, follows, numbers
from hedgeray.analysis.source import Source, choose_source, quoted
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.columns import Column, Role
from hedgeray.core.errors import InputError, unknown
from hedgeray.model.draws import ASSET_FIELDS
from hedgeray.model.market import Car
from hedgeray.model.target import TARGET_KEYS
from hedgeray.store.dataset import Dataset
from hedgeray.store.doubts import MARKS, each_caveat, in_words
from hedgeray.store.parts import patiently
from hedgeray.store.query import select
from hedgeray.store.table import ids_in
from hedgeray.studies import TABLES
from hedgeray.studies.inputs import column_of

_PARTS = {
    "car": tuple(Car.declared()),
    "asset": ("asset_model", *ASSET_FIELDS),
    "month": ("prices_hash",),
}
"""What a name stands for. That of a payoff or a demand rate stands for any input of its own."""
_MAIN_INPUTS = {name for table in TABLES.values() for name in table.named(Role.INPUT)}
_DERIVED_UNLESS_NULL = {"price": "price_offset", "vpq": "vpq_offset"}
"""A surface's decision is an input only in the rows that have no offset for it."""


@dataclass(frozen=True)
class Observations:
    """Every row of a table, and which of them a question keeps."""

    source: Source
    outcome: Floats
    """NaN where it is null or not finite. A condition is 1 or 0."""
    errors: Floats | None
    """The outcome's standard errors, if it has any."""
    kept: Mask
    inputs: Mapping[str, Levels]
    """Those that vary, but for what a name such as the car's stands for."""
    groups: Mapping[str, Levels]
    """The columns that the rows are to be grouped by."""
    status: Levels
    doubts: Levels
    """Each row's caveats and marks, as words and commas."""
    ids: Ints
    market_ids: Ints
    """In a table without markets, the rows' own ids again."""

    def why_null(self, rows: Mask) -> str:
        """Such as " (12 no_profit, 1 failed)", if a status says why some rows have no outcome."""
        counts = Counter(self.status.take(rows).counts())
        reasons = [f"{count:,} {word}" for word, count in counts.most_common() if word != "ok"]
        return f" ({', '.join(reasons)})" if reasons else ""

    def caveats_note(self, rows: Mask) -> Iterator[str]:
        if counts := each_caveat(self.doubts.take(rows).counts()):
            listed = ", ".join(f"{word} in {count:,}" for word, count in counts.items())
            total = in_words(int(rows.sum()), "row")
            yield f"Some of the {total} have caveats, and count like the rest: {listed}."


def column_for(key: str, source: Source) -> str | None:
    """The input that stores a config key, if the table has it."""
    flat = key.replace(".", "_")
    guesses = ["target_value"] if key in TARGET_KEYS else [f"{flat}_", flat, column_of(key)]
    inputs = source.table.declared.named(Role.INPUT)
    return next((name for name in guesses if name in inputs), None)


def _read(source: Source, values: Mapping[str, str]) -> pa.Table:
    # Each has lines of its own, since an error quotes its line, and SQL may end in a comment.
    listed = ", ".join(f"(\n{sql}\n) as {quoted(name)}" for name, sql in values.items())
    with select(lambda: source.tables, f"select {listed} from {source.sql}") as batches:
        return batches.read_all()


def _varying_inputs(source: Source) -> dict[str, str]:
    """The SQL for each."""
    table = source.table
    inputs = {name: quoted(name) for name in table.declared.named(Role.INPUT)}
    for name, offset in _DERIVED_UNLESS_NULL.items():
        if {name, offset} <= inputs.keys():
            inputs[name] = f"case when {offset} is null then {name} end"
    tests = {
        name: f"min({sql}) < max({sql}) or count({sql}) not in (0, count(*))"
        for name, sql in inputs.items()
        if name not in table.constants or name in _DERIVED_UNLESS_NULL
    }
    (varies,) = _read(source, tests).to_pylist() if tests else [{}]
    return {name: sql for name, sql in inputs.items() if varies.get(name)}


def _stands_for(leader: str, name: str) -> bool:
    if leader in ("payoff", "demand"):
        is_label = name in ("payoff", "demand")
        return not is_label and (name not in _MAIN_INPUTS or name in _PARTS["car"])
    return name.removeprefix("plan_") in _PARTS.get(leader, ())


def _without_parts(inputs: Mapping[str, Levels], source: Source) -> dict[str, Levels]:
    """A part that was swept itself stays, even if it was zipped with its name."""
    swept = {column_for(key, source) for run in source.runs for key in run.axes}
    return {
        name: own
        for name, own in inputs.items()
        if name in swept
        or not any(_stands_for(leader, name) and follows(own, inputs[leader]) for leader in inputs)
    }


def _doubts_sql(source: Source) -> str:
    marks = [f"case when {mark} then '{mark}' end" for mark in MARKS if mark in source.columns]
    return f"concat_ws(',', nullif(caveats, ''), {', '.join(marks)})" if marks else "caveats"


def _group_column(name: str, source: Source) -> Column:
    column = source.columns.get(name.lower())
    if column is None:
        stored = column_for(name, source) or column_for(f"target.{name}", source)
        if stored is None:
            raise unknown("column", name, source.declared)
        return source.columns[stored.lower()]
    return column


def _require_condition(sql: str, values: pa.ChunkedArray) -> None:
    if not pa.types.is_boolean(values.type):
        raise InputError(f"{sql} is not a condition. Compare it with something, as in x0 > 50.")


def _require_number(sql: str, values: pa.ChunkedArray) -> None:
    kinds = pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_boolean
    if not any(is_kind(values.type) for is_kind in kinds):
        raise InputError(
            f"{sql} is not a number. Give a numeric column, or a condition such as "
            "\"trend = 'hurts'\"."
        )


def _observe(
    source: Source, outcome: str, where: str | None, by: Sequence[str], is_condition: bool
) -> Observations:
    groups = [_group_column(name, source).name for name in by]
    inputs = _varying_inputs(source)
    unit = "market_id" if "market_id" in source.columns else source.table.key
    wanted = {"=outcome": outcome, "=kept": where or "true", "=doubts": _doubts_sql(source)}
    if error := source.columns.get(f"{outcome.lower()}_se"):
        wanted["=errors"] = quoted(error.name)
    rows = _read(
        source,
        wanted
        | {name: quoted(name) for name in (*groups, "status", source.table.key, unit)}
        | inputs,
    )
    (_require_condition if is_condition else _require_number)(outcome, rows["=outcome"])
    _require_condition(where or "", rows["=kept"])
    if not len(rows):
        raise InputError(f"The table {source.table.name} has no rows yet. Run its sweep.")
    kept = numbers(rows["=kept"]) == 1
    if not kept.any():
        raise InputError(f"No row of {source.table.name} has {where}.")
    values = numbers(rows["=outcome"])
    coded = {name: Levels.of(rows[name]) for name in dict.fromkeys((*inputs, *groups))}
    return Observations(
        source,
        outcome=np.where(np.isfinite(values), values, np.nan),
        errors=numbers(rows["=errors"]) if error else None,
        kept=kept,
        inputs=_without_parts({name: coded[name] for name in inputs}, source),
        groups={name: coded[name] for name in groups},
        status=Levels.of(rows["status"]),
        doubts=Levels.of(rows["=doubts"]),
        ids=ids_in(rows[source.table.key]),
        market_ids=ids_in(rows[unit]),
    )


def observe(
    dataset: Dataset,
    outcome: str,
    *,
    where: str | None = None,
    by: Sequence[str] = (),
    table: str | None = None,
    is_condition: bool = False,
) -> Observations:
    """`outcome` and `where` are SQL, on the columns of a table and of `markets`."""
    if not outcome.strip():
        example = '"hurting_factor > 0"' if is_condition else "risk_reduction"
        raise InputError(f"Say what to explain, such as {example}.")

    def read() -> Observations:
        source = choose_source(dataset, [outcome, where or "", *by], table)
        return _observe(source, outcome.strip(), where, by, is_condition)

    return patiently(read)
