"""What the parts' footers tell of the inputs, against the rows themselves."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hedgeray
from hedgeray.core.columns import Role
from hedgeray.store.dataset import open_table
from hedgeray.store.encoding import constants_in


def footer_of(columns, **options):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink, row_group_size=2, **options)
    return pq.read_metadata(pa.BufferReader(sink.getvalue()))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([None, 0, 1]), min_size=1, max_size=5))
def test_a_column_is_constant_if_all_its_rows_are_alike(values):
    words = [None if value is None else "é" * value for value in values]
    columns = {"float": pa.array(values, "f8"), "int": pa.array(values, "i8")}
    columns["text"] = pa.array(words, "string")
    found = constants_in(footer_of(columns), [*columns, "absent"])
    alike = {"float": values[0], "int": values[0], "text": words[0]}
    assert found == (alike if len(set(values)) == 1 else {})


def test_a_constant_zero_has_no_sign():
    (zero,) = constants_in(footer_of({"mu": np.zeros(3)}), ["mu"]).values()
    assert math.copysign(1, zero) == 1


@pytest.mark.parametrize(
    ("values", "options"), [([1.0, 2.0], {"write_statistics": False}), (["a" * 9000, None], {})]
)
def test_a_column_without_statistics_is_not_taken_for_constant(values, options):
    assert constants_in(footer_of({"x": values}, **options), ["x"]) == {}


def test_a_table_has_the_constants_that_all_its_parts_share(sweep):
    sweep("cell", "asset.x0=40", "target.ratio=0.9,1")
    dataset = sweep("cell", "asset.x0=50", "trades=3").dataset
    table = open_table(dataset, "frontier")
    rows = dataset.to_arrow("frontier", table.declared.named(Role.INPUT)).to_pydict()
    expected = {name: values[0] for name, values in rows.items() if len(set(values)) == 1}
    assert table.constants == expected
    assert {"car", "mu", "seed"} <= expected.keys()
    assert not {"x0", "trades", "target_value"} & expected.keys()
    assert open_table(hedgeray.Dataset(dataset.path, run=2), "frontier").constants["x0"] == 50
