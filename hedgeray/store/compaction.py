"""Merge all the small parts of a dataset."""

from collections.abc import Callable
from typing import NamedTuple

from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location
from hedgeray.store.merging import SmallParts
from hedgeray.store.parts import list_parts
from hedgeray.store.table import StoredTable
from hedgeray.store.writer import Writer, open_writer


class Extent(NamedTuple):
    parts: int
    size: int


class Compacted(NamedTuple):
    before: Extent
    after: Extent


def _sizes(folder: Location) -> dict[Location, int]:
    return {part: part.stat().st_size for part in list_parts(folder)}


def _extent(sizes: dict[Location, int]) -> Extent:
    return Extent(len(sizes), sum(sizes.values()))


def _refuse_mixed_columns(folder: Location, table: StoredTable) -> None:
    """Plain readers would see the new columns early, and without their defaults."""
    different = {id(layout): layout for layout in table.layouts.values()}.values()
    if len({tuple((c.name, c.type) for c in layout) for layout in different}) > 1:
        raise DatasetError(
            f"The parts in {folder} differ in their columns, as when a run was stopped while it "
            "brought them up to date. Run one of the dataset's sweeps again first."
        )


def _compact_table(writer: Writer, name: str) -> Compacted:
    before = _sizes(writer.folder / name)
    writer.number_after(before)
    small = SmallParts()
    small.add(before)
    while merges := small.take_all():
        for merge in merges:
            small.add(writer.commit([merge.made(writer.folder)]))
    return Compacted(_extent(before), _extent(_sizes(writer.folder / name)))


def compact(folder: Location, note: Callable[[str], None]) -> dict[str, Compacted]:
    """No row changes, and neither does the manifest. `note` is told of any wait."""
    dataset = Dataset(folder)
    with open_writer(folder, note) as writer:
        tables = open_tables(dataset)
        for name, table in tables.items():
            _refuse_mixed_columns(folder / name, table)
        writer.tidy()
        return {name: _compact_table(writer, name) for name in tables}
