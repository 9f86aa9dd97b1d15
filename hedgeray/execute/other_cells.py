"""What a folder holds besides a run's own cells, and how it differs."""

from collections.abc import Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from hedgeray.config.sweep import Sweep
from hedgeray.core.aliases import Ints
from hedgeray.store.differences import differences
from hedgeray.store.doubts import cells_in
from hedgeray.store.idset import IdSet, distinct
from hedgeray.store.runs import design_ids
from hedgeray.store.table import StoredTable
from hedgeray.studies.markets import MARKETS

_VALUES_LISTED = 5


def _word(value: str | float | None) -> str:
    if value is None:
        return "null"
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def _listed(values: pa.Array) -> str:
    if len(values) > _VALUES_LISTED:
        least, most = map(_word, pc.min_max(values).as_py().values())
        return f"{len(values):,} values from {least} to {most}"
    return ", ".join(map(_word, values.sort().to_pylist()))


def _other_ids(sweep: Sweep, table: StoredTable) -> Ints:
    stored = distinct(map(table.ids_of, table.parts))
    if table.name not in sweep.study.table_names:
        return stored
    return stored[~IdSet(design_ids(sweep.design, table.key)).holds(stored)]


def _differences(sweep: Sweep, table: StoredTable, other_ids: Ints) -> Iterator[str]:
    own = table.only(design_ids(sweep.design, table.key))
    found = differences(own, table.only(other_ids))
    for name, own_values, other_values in found:
        yield f"  {name}: {_listed(other_values)} (this run: {_listed(own_values)})"
    if not found:
        yield "  other combinations of this run's values"


def other_cells(sweep: Sweep, tables: Mapping[str, StoredTable], number: int) -> Iterator[str]:
    # A market is stored only for the sake of its cells.
    of_cells = [table for table in tables.values() if table.name != MARKETS.table.name]
    others = {table.name: _other_ids(sweep, table) for table in of_cells}
    counts = {name: len(ids) for name, ids in others.items() if len(ids)}
    if not counts:
        return
    yield f"From other runs, the folder also holds {cells_in(counts)}."
    name = sweep.study.table.name
    if name in counts:
        yield f"The other cells in {name} have:"
        yield from _differences(sweep, tables[name], others[name])
    yield f"To keep to this run's cells, add --run {number} to `query` or `report`."
