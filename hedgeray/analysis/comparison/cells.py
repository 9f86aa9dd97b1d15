"""A comparison cell by cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hedgeray.analysis.comparison.changes import Change, is_number
from hedgeray.analysis.comparison.pairing import Pairs
from hedgeray.analysis.levels import group_codes
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.columns import Column


def _nullable(values: Floats) -> pa.Array:
    return pa.array(values, mask=~np.isfinite(values))


def _with_unpaired(pairs: Pairs) -> tuple[Pairs, Mask, Mask]:
    """Each unpaired row joins as its own partner. Also which pairs have a row of A, and of B."""
    alone: Ints = np.concatenate(pairs.unpaired())
    first = np.concatenate([pairs.first, alone])
    second = np.concatenate([pairs.second, alone])
    by_inputs = [own.take(rows) for own in pairs.inputs.values() for rows in (first, second)]
    order = np.argsort(group_codes(by_inputs, len(first)), kind="stable")
    every = replace(pairs, first=first[order], second=second[order])
    return every, every.first < len(pairs.a), every.second >= len(pairs.a)


def cell_table(pairs: Pairs, results: Sequence[Column]) -> pa.Table:
    """A row for each pair and each unpaired cell, in the order of their inputs."""
    every, in_a, in_b = _with_unpaired(pairs)
    rows_a = pa.array(every.first, mask=~in_a)
    rows_b = pa.array(every.second, mask=~in_b)

    def sides(name: str) -> dict[str, pa.ChunkedArray]:
        column = pairs.column(name)
        return {f"{name}_a": column.take(rows_a), f"{name}_b": column.take(rows_b)}

    columns = {name: pairs.column(name).take(every.first) for name in pairs.keys}
    for name in pairs.compared:
        columns |= sides(name)
    columns["found_in"] = pa.array(["A", "B", "both"]).take(in_a + 2 * in_b - 1)
    for result in results:
        columns |= sides(result.name)
        if is_number(result):
            found = Change.of(every, result)
            change = np.where(in_a & in_b, found.change, np.nan)
            columns[f"{result.name}_change"] = _nullable(change)
            if found.error is not None:
                columns[f"{result.name}_change_se"] = _nullable(found.error + 0 * change)
                columns[f"{result.name}_z"] = _nullable(found.z(change))
    return pa.table(columns | sides("status") | sides("caveats"))
