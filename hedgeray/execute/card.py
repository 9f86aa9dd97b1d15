"""A run at a glance."""

from typing import TYPE_CHECKING

from hedgeray.display.card import Card, Grid
from hedgeray.display.text import counted
from hedgeray.store.doubts import in_words

if TYPE_CHECKING:
    from hedgeray.execute.runner import RunResult


def run_card(result: "RunResult") -> Card:
    doubts = [f"{count:,} failed: {reason}" for reason, count in result.errors.items()]
    if result.unconverged:
        doubts.append(f"{in_words(result.unconverged)} did not reach sim.rtol.")
    names = ("cells", "stored already", "computed", "by status", "seconds")
    stored = result.cells - result.computed
    row = (
        result.cells,
        stored,
        result.computed,
        counted(result.statuses),
        round(result.seconds, 1),
    )
    title = f"Run into {result.dataset.path}"
    return Card(title, [*doubts, *result.doubts], [Grid(names, [row])], "Its rows are in .dataset.")
