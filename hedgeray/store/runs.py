"""A run's cells: those of its design, whichever run computed them."""

import numbers
import zipfile
from collections.abc import Sequence
from typing import Literal

from hedgeray.core.aliases import Ints
from hedgeray.core.errors import InputError
from hedgeray.design.design import Design
from hedgeray.store.files import DatasetError
from hedgeray.store.idset import IdSet, distinct
from hedgeray.store.location import Location
from hedgeray.store.manifest import DESIGNS, Run
from hedgeray.store.table import StoredTable
from hedgeray.studies import STUDIES

RunChoice = int | Literal["last"]


def choose_run(folder: Location, runs: Sequence[Run], choice: RunChoice) -> Run:
    if not runs:
        raise InputError(f"{folder} has no runs yet.")
    if choice == "last":
        return runs[-1]
    is_number = isinstance(choice, numbers.Integral) and not isinstance(choice, bool)
    for run in runs:
        if is_number and run.number == choice:
            return run
    known = "1" if len(runs) == 1 else f"1 to {runs[-1].number}"
    raise InputError(
        f"{folder} has no run {choice!r}. Choose {known}, or last. `hedgeray status` lists them."
    )


def tables_of(run: Run) -> tuple[str, ...]:
    """The tables that a run fills. A later release's study may be unknown."""
    return STUDIES[run.study].table_names if run.study in STUDIES else ()


def read_design(folder: Location, run: Run) -> Design:
    path = folder / DESIGNS / run.design
    try:
        return Design.from_bytes(path.read_bytes())
    except (OSError, KeyError, zipfile.BadZipFile):
        raise DatasetError(
            f"{path} is missing or damaged. Run its sweep again to restore it."
        ) from None


def design_ids(design: Design, key: str) -> Ints:
    """The sorted values that an id column takes in a design."""
    return distinct(cells.ids(key).ravel() for cells in design.pages())


def count_missing(table: StoredTable, designs: list[Design]) -> int:
    """How many of the designs' cells have no row in a table."""
    known = IdSet(distinct(map(table.ids_of, table.parts)))
    own = [design for design in designs if table.name in STUDIES[design.study].table_names]
    own.sort(key=lambda design: design.cells)
    missing = 0
    for design in own:
        # The largest design comes last, so its cells need not be remembered.
        study = STUDIES[design.study]
        is_shared = table.name != study.table.name
        remember = design is not own[-1] or is_shared or design.may_repeat
        for cells in design.pages():
            ids = cells.ids(table.key)
            is_missing = known.claim(ids) if remember else ~known.holds(ids)
            missing += int((is_missing & study.stores(table.declared, cells)).sum())
    return missing
