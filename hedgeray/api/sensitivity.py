"""Which inputs a result depends on."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from hedgeray.analysis.sensitivity import sobol_indices
from hedgeray.api.answer import Answer, check_text, with_warning
from hedgeray.core.aliases import PathLike
from hedgeray.store.dataset import Dataset

if TYPE_CHECKING:
    import altair as alt


def answer(
    dataset: Dataset, of: str, by: Sequence[str], where: str | None, table: str | None
) -> Answer:
    names = [name.strip() for each in by for name in each.split(",") if name.strip()]
    found = sobol_indices(dataset, of, by=names, where=where, table=table)

    def draw() -> "alt.TopLevelMixin":
        from hedgeray.report.charts.sensitivity import sensitivity_chart

        return sensitivity_chart(found)

    return Answer(found.to_arrow(), found.summary, tuple(found.notes), draw, (dataset,))


def sensitivity(
    dataset: Dataset | PathLike,
    of: str,
    *,
    by: str | Sequence[str] | None = None,
    where: str | None = None,
    table: str | None = None,
) -> Answer:
    """Share out a result's variance among the inputs, as Sobol indices. No cell is computed.

    Args:
        dataset: A folder, a URL, or a `Dataset`, which may keep to one run.
        of: A numeric column, or an expression in SQL. Columns of `markets` are joined in.
        by: Columns for each of whose values the indices are wanted apart.
        where: A condition in SQL, which keeps some of the rows.
        table: By default, that of the latest run which has the columns.

    Returns:
        A row for each `input`, the strongest first, with its `first` and `total` index. A full
        grid gives them exactly, and `sample.method=saltelli` with `first_se` and `total_se`. Any
        other sample gives no total for its inputs. `rows` and `caveats` say what they rest on.

    Warns:
        CaveatWarning: With the answer's notes, as on nulls or on inputs that move together.

    Example:
        >>> import tempfile
        >>> from hedgeray import run, sensitivity
        >>> axes = {"asset.x0": "linspace(30,110,17)", "asset.kappa": [0.25, 0.5, 0.75]}
        >>> result = run("cell", axes, out=tempfile.mkdtemp(), serial=True, progress=False)
        >>> sensitivity(result.dataset, "risk_reduction").table["input"].to_pylist()
        ['x0', 'kappa']
    """
    names = [*by] if isinstance(by, Iterable) and not isinstance(by, str) else [by or ""]
    example = 'sensitivity(dataset, "risk_reduction", by="car", where="x0 > 50")'
    check_text(example, of=of, where=where, table=table)
    for name in names:
        check_text(example, by=name)
    opened = dataset if isinstance(dataset, Dataset) else Dataset(dataset)
    return with_warning(answer(opened, of, names, where, table))
