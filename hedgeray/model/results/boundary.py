"""Where a result crosses a level, and what else the search met."""

from hedgeray.core.codes import Direction
from hedgeray.core.records import result
from hedgeray.model.results.outcome import Outcome


class BoundaryResult(Outcome):
    root: float | None = result("The value of `along` at which `of` crosses the level.")
    root_se: float | None = result("Standard error of `root`: that of `of`, over the slope.")
    direction: str | None = result(
        "`rising` or `falling`: what `of` does there, as `along` grows.", codes=Direction
    )
    slope: float | None = result("The change in `of` for a unit of `along` there.")
    roots: int = result("How many crossings the cell has.")
    evaluations: int = result("Cells solved for this cell's whole search.")
    jumps: int = result("Places where `of` jumps over the level. They are not roots.")
    first_jump: float | None = result("The lowest of them.")
    touches: int = result(
        "Places where `of` comes within two standard errors of the level with no clear crossing, "
        "or crosses it at the very edge of a gap."
    )
    gaps: int = result("Stretches of the range in which `of` is null. Their edges are not roots.")
    defined_low: float | None = result("The lowest value of `along` at which `of` was not null.")
    defined_high: float | None = result("The highest.")
    least: float | None = result("The least value of `of` that the search met.")
    most: float | None = result("The greatest.")
