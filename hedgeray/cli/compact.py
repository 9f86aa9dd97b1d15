"""What `hedgeray compact` prints."""

from hedgeray.display.text import file_size, readable
from hedgeray.execute.progress import Progress
from hedgeray.store.compaction import Extent, compact
from hedgeray.store.doubts import in_words
from hedgeray.store.location import Location


def _described(extent: Extent) -> str:
    return f"{in_words(extent.parts, 'part')} of {file_size(extent.size)}"


def print_compaction(folder: Location) -> None:
    for table, (before, after) in compact(folder, Progress(shown=True).note).items():
        change = "with nothing to merge" if after == before else f"now {_described(after)}"
        print(f"{readable(table)}: {_described(before)}, {change}")
