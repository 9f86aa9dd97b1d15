"""Recognise the cells of an inline product that were stored before it had a name."""

from dataclasses import replace

from hedgeray.config.sweep import Sweep
from hedgeray.design.cells import Labels
from hedgeray.design.design import Block, Design
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.files import DatasetError
from hedgeray.store.idset import IdSet
from hedgeray.store.location import Location
from hedgeray.store.manifest import MANIFEST
from hedgeray.store.runs import design_ids
from hedgeray.store.table import StoredTable


def _relabelled(design: Design, labels: dict[Labels, Labels]) -> Design:
    blocks = (Block(labels.get(each.labels, each.labels), each.factors) for each in design.blocks)
    return replace(design, blocks=tuple(blocks))


def _holds_any(table: StoredTable, design: Design) -> bool:
    return bool(IdSet(table.sorted_ids()).holds(design_ids(design, table.key)).any())


def _was_unnamed(sweep: Sweep, table: StoredTable, labels: Labels) -> bool:
    blocks = tuple(each for each in sweep.design.blocks if each.labels == labels)
    named = replace(sweep.design, blocks=blocks)
    unnamed = _relabelled(named, dict(sweep.unnamed))
    return bool(blocks) and _holds_any(table, unnamed) and not _holds_any(table, named)


def as_stored(sweep: Sweep, out: Location) -> Sweep:
    """A name is part of an id, so a product keeps the one that a folder knows it by."""
    if not sweep.unnamed or not (out / MANIFEST).is_file():
        return sweep
    try:
        table = open_tables(Dataset(out))[sweep.study.table.name]
    except (DatasetError, KeyError):
        return sweep  # Damage is for the run to report, or to repair.
    kept = {new: old for new, old in sweep.unnamed.items() if _was_unnamed(sweep, table, new)}
    notes = dict.fromkeys(
        f"{out} already holds cells of {new.car} as car={old.car}, so it keeps that name there. "
        f"To store it as {new.car}, choose another --out, or restart with --overwrite."
        for new, old in kept.items()
    )
    return replace(sweep, design=_relabelled(sweep.design, kept), notes=(*sweep.notes, *notes))
