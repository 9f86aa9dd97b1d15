"""Where among the inputs a condition holds."""

from typing import TYPE_CHECKING

from hedgeray.analysis.regions import find_regions
from hedgeray.api.answer import Answer, check_text, with_warning
from hedgeray.core.aliases import PathLike
from hedgeray.store.dataset import Dataset

if TYPE_CHECKING:
    import altair as alt


def answer(
    dataset: Dataset,
    condition: str,
    where: str | None,
    table: str | None,
    purity: float,
    rules: int,
) -> Answer:
    found = find_regions(dataset, condition, purity=purity, most=rules, where=where, table=table)

    def draw() -> "alt.TopLevelMixin":
        from hedgeray.report.charts.regions import regions_chart

        return regions_chart(found)

    return Answer(found.to_arrow(), found.summary, tuple(found.notes), draw, (dataset,))


def regions(
    dataset: Dataset | PathLike,
    condition: str,
    *,
    where: str | None = None,
    table: str | None = None,
    purity: float = 0.7,
    rules: int = 5,
) -> Answer:
    """Describe where a condition holds, as a few rules on the inputs.

    Args:
        dataset: A folder, a URL, or a `Dataset`, which may keep to one run.
        condition: SQL on the results. Columns of `markets` are joined in. Null counts as false.
        where: A condition in SQL, which keeps some of the rows.
        table: By default, that of the latest run which has the columns.
        purity: The least share of a rule's rows, and of those at its edges, in which the condition
            must hold as the rule is fitted. A higher one gives smaller, surer rules.
        rules: The most rules to give.

    Returns:
        A row for each `rule`, which is SQL, with its `coverage` and `purity` on the rows held out.
        `joint_coverage` and `joint_purity` are those of the rules so far, together.

    Warns:
        CaveatWarning: With the answer's notes, as on nulls or on inputs that move together.

    Example:
        >>> import tempfile
        >>> from hedgeray import regions, run
        >>> axes = {"asset.x0": "linspace(30,110,17)", "asset.kappa": [0.25, 0.5, 0.75]}
        >>> result = run("cell", axes, out=tempfile.mkdtemp(), serial=True, progress=False)
        >>> regions(result.dataset, "long_run_gap > 0").table["rule"][0].as_py()
        'x0 <= 65'
    """
    example = 'regions(dataset, "hurting_factor > 0", where="x0 > 50")'
    check_text(example, condition=condition, where=where, table=table)
    opened = dataset if isinstance(dataset, Dataset) else Dataset(dataset)
    return with_warning(answer(opened, condition, where, table, purity, rules))
