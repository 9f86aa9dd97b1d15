"""Whether a sweep may join what a dataset holds, and the columns that they then share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from hedgeray.config.sweep import Sweep
from hedgeray.core.tables import Table
from hedgeray.execute.provenance import code_of, settings_of
from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location
from hedgeray.store.manifest import Run
from hedgeray.store.migration import clashes
from hedgeray.store.table import StoredTable
from hedgeray.studies.general import own_columns
from hedgeray.studies.inputs import column_of
from hedgeray.studies.recipe import Recipe
from hedgeray.studies.study import Study

_REMEDY = "Choose another --out, or restart with --overwrite."


def _displaced(stored: Table, study: Study) -> Iterator[str]:
    """A payoff's stored parameters whose names a later release has taken for its own columns."""
    old = {column.name: column for column in stored.columns}
    new = {column.name: column for column in study.table.columns}
    for key, name in study.renamed.items():
        taken = column_of(key)
        if name not in old and taken in old and old[taken].meaning == new[name].meaning:
            yield f"{key} in the column {taken}, which has another meaning in this run"


def refuse_other_columns(
    folder: Location, earlier: Sequence[Run], stored: Mapping[str, StoredTable], sweep: Sweep
) -> None:
    """A column must mean the same in every row of its table."""
    choices = code_of(sweep).keys()
    if any(bool(run.code) != bool(choices) for run in earlier):
        held = "the main model" if choices else "a general payoff"
        raise DatasetError(f"{folder} holds results for {held}, with other columns. {_REMEDY}")
    has_new_choice = bool(choices - {choice for run in earlier for choice in run.code})
    for table in sweep.study.tables:
        if table.name not in stored:
            continue
        old = stored[table.name].declared
        own = [column.name for column in own_columns(table.columns)] if has_new_choice else []
        problems = [*clashes(old, table, own), *_displaced(old, sweep.study)]
        if problems:
            raise DatasetError(f"{folder} has {problems[0]}. {_REMEDY}")


def refuse_edited_code(folder: Location, earlier: Sequence[Run], sweep: Sweep) -> None:
    """Its rows would have new ids, but a query would mix them with the old."""
    for choice, code in code_of(sweep).items():
        stale = {run.code.get(choice, code) for run in earlier} - {code}
        if stale:
            raise DatasetError(
                f"The code of {choice} has changed: {folder} holds results for {min(stale)}, and "
                f"this run has {code}. {_REMEDY}"
            )


def _listed(values: set[str] | set[float]) -> str:
    return ",".join(map(str, sorted(values)))


def refuse_other_settings(folder: Location, earlier: Sequence[Run], sweep: Sweep) -> None:
    """A new seed, engine or tolerance may join the stored ones only on an axis that names them."""
    for name, values in settings_of(sweep).items():
        asked = set(values)
        stored = {value for run in earlier for value in getattr(run, name)}
        if not (stored <= asked or asked <= stored):
            raise DatasetError(
                f"{folder} holds results for sim.{name}={_listed(stored)}, and this run has "
                f"{_listed(asked)}. Choose another --out, keep both with "
                f"sim.{name}={_listed(stored | asked)}, or restart with --overwrite."
            )


def with_tables(study: Study, tables: Mapping[str, Table]) -> Study:
    """The study, writing a dataset's wider tables in place of its own."""

    def widen(recipe: Recipe) -> Recipe:
        columns = tables[recipe.table.name].columns
        return replace(recipe, table=replace(recipe.table, columns=columns))

    return replace(study, recipe=widen(study.recipe), also=tuple(map(widen, study.also)))
