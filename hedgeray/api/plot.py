"""Any result against any input."""

from hedgeray.core.aliases import PathLike
from hedgeray.report.charts.style import Chart
from hedgeray.report.plots.chart import chart_of
from hedgeray.report.plots.layout import Kind
from hedgeray.report.plots.making import Request, make_plot
from hedgeray.report.saving import chart_path, save_chart
from hedgeray.store.dataset import Dataset
from hedgeray.store.export import check_destination
from hedgeray.store.parts import patiently


def plot(
    dataset: Dataset | PathLike,
    y: str,
    x: str,
    *,
    color: str | None = None,
    facet: str | None = None,
    where: str | None = None,
    kind: Kind | None = None,
    table: str | None = None,
    out: PathLike | None = None,
    notes: bool = True,
) -> Chart:
    """Draw a result against an input, as lines, a map, or a scatter with a band.

    Each of `y`, `x`, `color` and `facet` is a column, a config key or an SQL expression. The
    columns of `markets` are joined in.

    Args:
        dataset: A folder, or a `Dataset`, which may keep to one run.
        y: What to show.
        x: What lies along the horizontal axis.
        color: What parts the lines or the points. On a map, it is the vertical axis.
        facet: What parts the panels.
        where: An SQL condition on the rows.
        kind: "lines", "map" or "scatter". By default, the one that suits the design.
        table: By default, the latest run's that has the columns.
        out: A file to write it to as well: .html, .png, .svg or .pdf.
        notes: Whether a footnote says what was done with other inputs, nulls and caveats.

    Returns:
        An Altair chart. Its `data` is a DataFrame of the plotted rows.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
        >>> chart = hedgeray.plot(dataset, "risk_reduction", "x0")
        >>> chart.data["x0"].tolist()
        [40.0, 70.0, 100.0, 40.0, 70.0, 100.0]
    """
    opened = dataset if isinstance(dataset, Dataset) else Dataset(dataset)
    if out is not None:
        check_destination(opened, chart_path(out))
    request = Request(y, x, color, facet, where, kind, table)
    chart = chart_of(patiently(lambda: make_plot(opened, request)), notes=notes)
    if out is not None:
        save_chart(chart, out)
    return chart
