"""Reports and figures, from a dataset's folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError, unknown
from hedgeray.report import page
from hedgeray.report.charts import vega
from hedgeray.report.charts.style import Chart
from hedgeray.report.data.focus import At, make_focus
from hedgeray.report.data.tables import stored_tables
from hedgeray.report.figures.gallery import Figure, Gallery, NotDrawn
from hedgeray.store.dataset import Dataset
from hedgeray.store.export import check_destination, replace_file

Along = str | Sequence[str]


def _opened(dataset: Dataset | PathLike) -> Dataset:
    return dataset if isinstance(dataset, Dataset) else Dataset(dataset)


def _gallery(dataset: Dataset, at: At | None, along: Along) -> Gallery:
    tables = stored_tables(dataset)
    return Gallery(tables, make_focus(tables.values(), at or {}, along))


def _named(gallery: Gallery, name: str) -> Figure:
    if name not in gallery.plots:
        raise unknown("figure", name, gallery.plots)
    try:
        return gallery.figure(name)
    except NotDrawn as reason:
        raise InputError(f"Cannot draw {name}: {reason}.") from None


def write_report(
    dataset: Dataset | PathLike,
    out: PathLike | None = None,
    *,
    at: At | None = None,
    along: Along = (),
) -> Path:
    """Write a dataset's report, one HTML page that works offline, and return its path.

    `out` defaults to `report.html` in the dataset's folder. `at` and `along` are as in `figure`.
    """
    dataset = _opened(dataset)
    path = dataset.path / "report.html" if out is None else Path(out)
    check_destination(dataset, path)
    if path.suffix[1:].lower() in vega.FORMATS:
        raise InputError(f"The report is HTML. For a picture such as {path}, name a --figure.")
    html = page.render(dataset, _gallery(dataset, at, along))
    # A command line in the manifest may hold bytes that were never text.
    replace_file(path, html.encode(errors="replace"))
    return path


def figure(
    dataset: Dataset | PathLike, name: str, *, at: At | None = None, along: Along = ()
) -> Chart:
    """One of the report's figures, such as "frontiers", as an Altair chart.

    `at` keeps only some values of some inputs, as in {"car": "sport", "x0": [40, 70]}. `along`
    names the axis of a curve, or the two of a map. Any other axis that is not drawn is held at
    the value that the subtitle gives.
    """
    return _named(_gallery(_opened(dataset), at, along), name).standalone()


def write_figures(
    folder: Path, name: str, out: Path | None, form: str | None, at: At, along: Along
) -> Iterator[Path]:
    """Write one figure to a file, or `all` of them to a folder, yielding each file's path."""
    dataset = Dataset(folder)
    file = out if name != "all" else None
    ending = file.suffix[1:].lower() if file else ""
    if ending in vega.FORMATS and form not in (None, ending):
        raise InputError(f"--format {form} does not agree with --out {out}.")
    form = form or ending or vega.FORMATS[0]
    if form not in vega.FORMATS:
        raise unknown("format", form, vega.FORMATS)

    gallery = _gallery(dataset, at, along)
    figures = gallery.figures()[0] if name == "all" else [_named(gallery, name)]
    if not figures:
        raise InputError(f"{folder} has no rows that a figure could show.")
    for drawn in figures:
        path = file or (out or folder / "figures") / f"{drawn.plot.name}.{form}"
        check_destination(dataset, path)
        replace_file(path, vega.picture(drawn.standalone(), form))
        yield path
