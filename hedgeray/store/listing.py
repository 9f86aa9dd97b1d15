"""Which files make up a table, even while its writer replaces some.

Few places can swap several files for one in a single step. Elsewhere the writer first leaves a
note, `_swap-NEW.json`, that names the old ones. From the moment that NEW exists they do not count,
and the note goes only after they have.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple, cast

from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location, Place

_NOTE_START = "_swap-"
_NOTE_END = ".json"


class Listing(NamedTuple):
    parts: list[Location]
    """In order, with any stray file that a Parquet reader would take for one."""
    replaced: list[Location]
    notes: list[Location]


def note_for(new: Place) -> Place:
    return cast("Place", new.with_name(_NOTE_START + new.name + _NOTE_END))


def note_text(old: Iterable[Location]) -> bytes:
    return json.dumps([path.name for path in old]).encode()


def _read_note(note: Location) -> set[str]:
    try:
        return set(json.loads(note.read_bytes()))
    except (ValueError, TypeError):
        raise DatasetError(f"{note} is damaged. Restore it from a copy.") from None


def _names(folder: Location) -> set[str]:
    return {path.name for path in folder.glob("*")}


def _visible(names: set[str]) -> set[str]:
    return {name for name in names if not name.startswith((".", "_"))}


def _apply_notes(folder: Location, files: set[str], others: set[str]) -> Listing:
    notes = [name for name in others if name.startswith(_NOTE_START)]
    replaced: set[str] = set()
    for note in notes:
        if note.removeprefix(_NOTE_START).removesuffix(_NOTE_END) in files:
            replaced |= files & _read_note(folder / note)
    groups = files - replaced, replaced, notes
    return Listing(*([folder / name for name in sorted(names)] for names in groups))


def list_table(folder: Location) -> Listing:
    # A listing may miss a file that is being renamed, or have both of its names.
    while True:
        before, listed, after = (_names(folder) for _ in range(3))
        if _visible(before) <= _visible(listed) <= _visible(after):
            with suppress(FileNotFoundError):  # The swap has just ended.
                return _apply_notes(folder, _visible(listed), listed | after)
