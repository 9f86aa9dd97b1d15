"""Rows as the bytes of a Parquet file.

Simulated floats do not compress, so they are written plain. Columns that repeat get a dictionary,
and statistics that let readers skip them.
"""

import base64
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hedgeray.core.arrays import CODED_TEXT, Constant
from hedgeray.core.columns import Role
from hedgeray.core.tables import column_of_field
from hedgeray.store.files import BLOCK

_FOOTER_OF_A_COLUMN = 2000
"""Bytes, with plenty to spare."""


def _repeats(field: pa.Field) -> bool:
    column = column_of_field(field)
    if column.role is Role.RESULT:
        return column.type is str
    return column.name != "cell_id"


@lru_cache(maxsize=16)
def _layout(serialised: bytes) -> tuple[list[str], dict[str, bytes]]:
    """For a schema: the columns that repeat, and the note from which Arrow restores it.

    Text is noted as plain text, however it came.
    """
    plain = pa.schema(
        field.with_type(pa.string()) if field.type == CODED_TEXT else field
        for field in pa.ipc.read_schema(pa.py_buffer(serialised))
    )
    repeating = [field.name for field in plain if _repeats(field)]
    return repeating, {"ARROW:schema": base64.b64encode(plain.serialize())}


def _write(rows: pa.Table, sink: pa.NativeFile) -> None:
    repeating, note = _layout(rows.schema.serialize().to_pybytes())
    with pq.ParquetWriter(
        sink,
        rows.schema,
        compression="none",
        use_dictionary=repeating,
        write_statistics=repeating,
        write_batch_size=2**16,
        store_schema=False,
    ) as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata(note)


def _room_for(rows: pa.Table) -> pa.Buffer:
    """Nearly always enough. It starts at a block, so that a disk can take it as it is."""
    size = rows.get_total_buffer_size() + _FOOTER_OF_A_COLUMN * rows.num_columns
    room = np.empty(size + BLOCK, np.uint8)
    return pa.py_buffer(room[-room.ctypes.data % BLOCK :])


def to_parquet(rows: pa.Table) -> pa.Buffer:
    """A sink that grows as it goes would copy everything twice more."""
    room = _room_for(rows)
    sink = pa.FixedSizeBufferWriter(room)
    try:
        _write(rows, sink)
    except OSError:
        growing = pa.BufferOutputStream()
        _write(rows, growing)
        return growing.getvalue()
    return room[: sink.tell()]


def _bounds(column: pq.ColumnChunkMetaData) -> list[Constant] | None:
    """Its least and greatest values, and a null if it has any. None if those were not noted."""
    noted = column.statistics
    if noted is None or not noted.has_null_count:
        return None
    nulls: list[Constant] = [None] if noted.null_count else []
    if noted.has_min_max:
        # The greatest first, since a least of 0 is noted as −0.
        return [noted.max, noted.min, *nulls]
    return None if noted.num_values else nulls


def constants_in(footer: pq.FileMetaData, names: Iterable[str]) -> dict[str, Constant]:
    """Those of some inputs that a file's statistics show to have one value, which may be null."""
    places = {name: place for place, name in enumerate(footer.schema.names)}
    groups = list(map(footer.row_group, range(footer.num_row_groups)))
    constants = {}
    for name in filter(places.__contains__, names):
        bounds = [_bounds(group.column(places[name])) for group in groups]
        values = {value for own in bounds for value in own or ()}
        if None not in bounds and len(values) == 1:
            constants[name] = values.pop()
    return constants
