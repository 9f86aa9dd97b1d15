"""A run's cells: those of its design, whichever run computed them."""

import numbers
import zipfile
from collections.abc import Sequence
from typing import Literal

from hedgeray.core.aliases import Ints
from hedgeray.core.errors import InputError
from hedgeray.design.design import Design
from hedgeray.store.files import DatasetError
from hedgeray.store.idset import distinct
from hedgeray.store.location import Location
from hedgeray.store.manifest import DESIGNS, Run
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
