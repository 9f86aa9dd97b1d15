"""The inputs of a surface. Its price or VPQ is derived in the rows where that has an offset."""

import pyarrow as pa
import pyarrow.compute as pc

from hedgeray.core.columns import Role
from hedgeray.core.tables import Table
from hedgeray.studies.surface import SURFACE

DECISIONS = ("price", "vpq")
OFFSETS = tuple(f"{name}_offset" for name in DECISIONS)
STEPS = tuple(f"{name}_step" for name in DECISIONS)
"""A row's place on its grid: the offset from the optimum, or else the given value."""
GRID = "grid"
"""Which of those two a row's steps are, as in "price_offset × vpq"."""


def decision_inputs(table: Table) -> tuple[str, ...]:
    """The inputs of which a row was given only some."""
    return (*DECISIONS, *OFFSETS) if table.name == SURFACE.table.name else ()


def plain_inputs(table: Table) -> list[str]:
    """The others."""
    return [name for name in table.named(Role.INPUT) if name not in decision_inputs(table)]


def as_given(rows: pa.Table) -> pa.Table:
    """A surface's rows, with null for each decision that was derived."""
    for name, offset in zip(DECISIONS, OFFSETS, strict=True):
        given = pc.if_else(rows[offset].is_valid(), pa.nulls(len(rows), pa.float64()), rows[name])
        rows = rows.set_column(rows.column_names.index(name), name, given)
    return rows


def with_steps(rows: pa.Table) -> pa.Table:
    """A surface's rows, with STEPS and GRID in place of the decisions and their offsets."""
    given = []
    for name, offset, step in zip(DECISIONS, OFFSETS, STEPS, strict=True):
        given.append(pc.if_else(rows[offset].is_valid(), offset, name))
        rows = rows.append_column(step, pc.coalesce(rows[offset], rows[name]))
    grid = pc.binary_join_element_wise(*given, " × ")
    return rows.drop_columns([*DECISIONS, *OFFSETS]).append_column(GRID, grid)
