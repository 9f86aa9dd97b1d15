"""One declaration gives a result's dtype, its Arrow field and its public attribute."""

import dataclasses

import numba
import numpy as np
import pyarrow as pa
import pytest

from hedgeray.core.codes import Trend
from hedgeray.core.columns import Column, Role
from hedgeray.core.records import (
    Record,
    ResultColumns,
    as_dataclass,
    null_rows,
    result,
    standard_error,
    values_of,
)
from hedgeray.core.tables import Table, column_of_field


@as_dataclass
class Sale(Record):
    profit: float | None = result("What is earned.", "money")
    profit_se: float | None = standard_error()
    sold_out: bool | None = result("Whether all was sold.")
    trend: str | None = result("The trend.", codes=Trend)


COUNT = Column("count", "How many.", type=int, role=Role.INPUT)
SALES = Table("sales", "", "count", (COUNT, *Sale.columns))


def test_from_a_kernel_to_arrow_and_to_python():
    @numba.njit
    def fill(row):
        row.profit, row.sold_out, row.trend = 7.0, False, Trend.HURTS

    rows = null_rows(Sale.columns, 2)
    fill(rows[0])
    values = [values_of(Sale.columns, row) for row in rows]
    assert dataclasses.astuple(Sale(**values[0])) == (7, None, False, "hurts")
    assert set(values[1].values()) == {None}
    given = {name: rows[name] for name in rows.dtype.names}
    stored = SALES.to_arrow(2, given | {"count": np.array([3, np.nan])})
    assert stored.to_pylist() == [{"count": 3, **values[0]}, {"count": None, **values[1]}]
    assert stored.schema.types == [pa.int64(), pa.float64(), pa.float64(), pa.bool_(), pa.string()]
    assert column_of_field(stored.schema.field("count")) == COUNT
    assert column_of_field(stored.schema.field("profit_se")).unit == "money"


def test_a_wrong_name_fails_at_once():
    (row,) = null_rows(Sale.columns, 1)

    @numba.njit
    def fill(row):
        row.proft = 1.0

    with pytest.raises((numba.TypingError, KeyError), match="proft"):
        fill(row)
    with pytest.raises((ValueError, IndexError), match=r"proft|invalid index"):
        row["proft"] = 1.0
    with pytest.raises(AttributeError, match="proft"):
        row.proft = 1.0
    with pytest.raises(KeyError, match="sales has no column proft"):
        SALES.to_arrow(1, {"proft": np.ones(1)})
    with pytest.raises(ValueError, match="two columns named profit"):
        Table("sales", "", "count", (*Sale.columns, Column("Profit", "")))


@pytest.mark.parametrize("count", [0, 1, 700])
@pytest.mark.parametrize("columns", [Sale.columns, Sale.columns[::-1], Sale.columns[2:]])
def test_rows_turn_into_their_columns(columns, count):
    rows = null_rows(columns, count)
    random = np.random.default_rng(count)
    for column in columns:
        rows[column.name] = random.uniform(-100, 100, count)
    kept = ResultColumns(columns, count)
    kept.put(0, null_rows(columns, count))
    kept.put(count // 3, rows[count // 3 :])
    kept.put(0, rows[: count // 3])
    turned = kept.by_name()
    assert list(turned) == [column.name for column in columns]
    for name, values in turned.items():
        np.testing.assert_array_equal(values, rows[name], strict=True)
