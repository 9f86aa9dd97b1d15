"""Reports and figures, from a dataset's folder."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError, unknown
from hedgeray.report import page
from hedgeray.report.charts.painting import PICTURES
from hedgeray.report.charts.style import Chart
from hedgeray.report.data.focus import At, make_focus
from hedgeray.report.data.tables import numbered_tables
from hedgeray.report.figures.figure import Figure
from hedgeray.report.figures.gallery import Gallery
from hedgeray.report.figures.source import NotDrawn
from hedgeray.report.saving import FORMATS, ending, rendered
from hedgeray.store.dataset import Dataset
from hedgeray.store.export import check_destination, default_destination, replace_file
from hedgeray.store.location import local_path
from hedgeray.store.parts import patiently

Along = str | Sequence[str]


def _opened(dataset: Dataset | PathLike) -> Dataset:
    return dataset if isinstance(dataset, Dataset) else Dataset(dataset)


def _gallery(dataset: Dataset, at: At | None, along: Along) -> Gallery:
    if not isinstance(at, Mapping | None):
        raise wrong_type("at", at, "a mapping", 'figure(dataset, "price", at={"car": "sport"})')
    if not isinstance(along, Iterable):
        raise wrong_type("along", along, "an input's name", 'figure(dataset, "price", along="x0")')
    tables = numbered_tables(dataset)
    return Gallery(dataset, tables, make_focus(tables.values(), at or {}, along))


def _named(gallery: Gallery, name: str) -> Figure:
    if not isinstance(name, str) or name not in gallery.plots:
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
    """Write a dataset's tables and figures as one HTML page that works offline.

    Args:
        dataset: A folder, or a `Dataset`, which may keep to one run.
        out: The file. By default, `report.html` in the dataset's folder, or `NAME-report.html` in
            the working folder for a dataset in a bucket.
        at: As in `figure`.
        along: As in `figure`.

    Returns:
        The page's path.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
        >>> hedgeray.write_report(dataset).name
        'report.html'
    """
    dataset = _opened(dataset)
    path = default_destination(dataset, "report.html") if out is None else local_path(out)
    check_destination(dataset, path)
    if ending(path) in PICTURES:
        raise InputError(f"The report is HTML. For a picture such as {path}, name a --figure.")
    html = patiently(lambda: page.render(dataset, _gallery(dataset, at, along)))
    # A command line in the manifest may hold bytes that were never text.
    replace_file(path, html.encode(errors="replace"))
    return path


def figure(
    dataset: Dataset | PathLike,
    name: str,
    *,
    at: At | None = None,
    along: Along = (),
    notes: bool = True,
) -> Chart:
    """Draw one of the report's figures.

    Args:
        dataset: A folder, or a `Dataset`, which may keep to one run.
        name: The figure's, such as "frontiers". The report has it beside each title.
        at: The one value, or the list of values, to keep of some inputs.
        along: The axis of a curve, or the two of a map. Any other axis that is not drawn is held
            at the value that the footnote gives.
        notes: Whether a footnote says what was held, what the marks mean, and any caveats.

    Returns:
        An Altair chart that has its rows inside, and no title.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
        >>> chart = hedgeray.figure(dataset, "price", at={"car": "sport"})
        >>> chart.save(f"{folder}/price.svg")
    """
    drawn = patiently(lambda: _named(_gallery(_opened(dataset), at, along), name))
    return drawn.standalone(notes=notes)


def _picture_format(file: Path | None, form: str | None) -> str:
    named = ending(file) if file else ""
    if named in FORMATS and form not in (None, named):
        raise InputError(f"--format {form} does not agree with --out {file}.")
    form = form or named or "pdf"
    if form not in FORMATS:
        raise unknown("format", form, FORMATS)
    return form


def _chosen(gallery: Gallery, name: str) -> list[Figure]:
    if name != "all":
        return [_named(gallery, name)]
    figures, _ = gallery.figures()
    return figures


def write_figures(
    dataset: Dataset,
    name: str,
    out: Path | None,
    form: str | None,
    at: At,
    along: Along,
    *,
    notes: bool = True,
) -> Iterator[Path]:
    """Write one figure to a file, or `all` of them to a folder, yielding each file's path."""
    file = out if name != "all" else None
    folder = out or default_destination(dataset, "figures")
    form = _picture_format(file, form)
    figures = patiently(lambda: _chosen(_gallery(dataset, at, along), name))
    if not figures:
        raise InputError(f"{dataset.path} has no rows that a figure could show.")
    for drawn in figures:
        path = file or folder / f"{drawn.plot.name}.{form}"
        check_destination(dataset, path)
        replace_file(path, rendered(drawn.standalone(notes=notes), form))
        yield path
