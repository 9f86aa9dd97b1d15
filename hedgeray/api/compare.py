"""What differs between two datasets, or between two runs of one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hedgeray.analysis.comparison.cells import cell_table
from hedgeray.analysis.comparison.compare import compare_sides
from hedgeray.analysis.comparison.notes import summary
from hedgeray.analysis.comparison.sides import Choice
from hedgeray.api.answer import Answer, with_warning
from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError
from hedgeray.store.dataset import Dataset
from hedgeray.store.parts import patiently

if TYPE_CHECKING:
    import altair as alt

Names = str | Sequence[str] | None


def _names(argument: str, given: Names) -> list[str]:
    words = [given] if isinstance(given, str) else given or ()
    if not isinstance(words, Sequence) or not all(isinstance(word, str) for word in words):
        raise wrong_type(argument, given, "a name or a list of them", 'compare(a, b, of="m")')
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def _choice(label: str, dataset: Dataset, *conditions: str | None) -> Choice:
    given = [sql for sql in conditions if sql]
    if len(given) > 1:
        given = [f"({sql})" for sql in given]
    return Choice(label, dataset, " and ".join(given) or None)


def answer(
    a: Dataset,
    b: Dataset,
    *,
    of: Names,
    by: Names,
    across: Names,
    where: str | None,
    where_a: str | None,
    where_b: str | None,
    table: str | None,
    cells: bool,
) -> Answer:
    if cells and by:
        raise InputError("--by groups the summary, and --cells has none. Give one of them.")
    side_a = _choice("A", a, where, where_a)
    side_b = _choice("B", b, where, where_b)
    names = {"of": _names("of", of), "by": _names("by", by), "across": _names("across", across)}
    found = patiently(lambda: compare_sides(side_a, side_b, **names, table=table))

    def draw() -> "alt.TopLevelMixin":
        from hedgeray.report.charts.comparison import comparison_chart

        return comparison_chart(found)

    rows = cell_table(found.pairs, found.main) if cells else found.changes
    return Answer(rows, summary(found.pairs, found.changes), found.notes, draw, (a, b))


def compare(
    a: Dataset | PathLike,
    b: Dataset | PathLike,
    *,
    of: Names = None,
    by: Names = None,
    across: Names = None,
    where: str | None = None,
    where_a: str | None = None,
    where_b: str | None = None,
    table: str | None = None,
    cells: bool = False,
) -> Answer:
    """Pair two sets of cells on the inputs that they share, and show how their results differ.

    Args:
        a: The baseline: a folder, a URL, or a `Dataset`, which may keep to one run.
        b: What is compared with it. Each change is B − A.
        of: The results to compare. By default, all that both sides store.
        by: Inputs for each of whose values the changes are summed up apart.
        across: Inputs that may differ within a pair, although the sides share some of their values.
        where: A condition in SQL, which keeps some of each side's rows.
        where_a: One for A alone.
        where_b: One for B alone.
        table: By default, that of A's latest run which has the results.
        cells: Give a row for each pair and each unpaired cell, in place of the summary.

    Returns:
        A row for each `result`: in how many `pairs` the two `differ`, in how many that is
        `beyond_2se`, and the `mean_change` and `largest_change`. Its `summary` names the inputs
        that were paired on, and those that differ.

    Warns:
        CaveatWarning: With the answer's notes, as on unpaired cells or on statuses that change.

    Example:
        >>> import tempfile
        >>> from hedgeray import Dataset, compare, run
        >>> folder = tempfile.mkdtemp()
        >>> for cost in (34_000, 35_000):
        ...     result = run("cell", {"car.cost": cost}, out=folder, serial=True, progress=False)
        >>> change = compare(Dataset(folder, run=1), Dataset(folder, run=2), of="m")
        >>> change.table["mean_change"][0].as_py() < 0
        True
    """
    opened = (side if isinstance(side, Dataset) else Dataset(side) for side in (a, b))
    found = answer(
        *opened,
        of=of,
        by=by,
        across=across,
        where=where,
        where_a=where_a,
        where_b=where_b,
        table=table,
        cells=cells,
    )
    return with_warning(found)
