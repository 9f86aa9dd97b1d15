"""The `plot` command."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from hedgeray.cli.arguments import (
    figure_option,
    no_notes_option,
    output_options,
    print_notes,
    run_option,
    studied_dataset_argument,
)
from hedgeray.core.errors import InputError

if TYPE_CHECKING:
    from hedgeray.store.location import Location

_DATA_ENDINGS = ("csv", "json", "parquet")


@click.command()
@studied_dataset_argument
@click.argument("y")
@click.option("--x", metavar="X", required=True, help="The horizontal axis.")
@click.option("--color", metavar="C", help="Parts the lines, or is a map's vertical axis.")
@click.option("--facet", metavar="F", help="Parts the panels.")
@click.option("--where", metavar="SQL", help="Keep only the rows that meet this condition.")
@click.option(
    "--kind", type=click.Choice(["lines", "map", "scatter"]), help="Default: to suit the design."
)
@click.option("--table", metavar="NAME", help="Default: the latest that has the columns.")
@run_option
@output_options
@figure_option
@no_notes_option
def plot(
    folder: "Location",
    run: int | Literal["last"] | None,
    form: str | None,
    out: Path | None,
    figure: Path | None,
    no_notes: bool,
    **request: Any,
) -> None:
    """Draw any result against any input, as lines, a map, or a scatter with a band.

    Y, X, C and F are columns, config keys or SQL expressions, with `markets` joined in. An --out
    that ends in .html, .png, .svg or .pdf gets the picture. Any other output is the plotted rows.

    \b
    hedgeray plot results/frontier risk_reduction --x ratio --out reduction.png
    hedgeray plot results/landscape hurting_factor --x x0 --color alpha --out map.html
    hedgeray plot results/landscape hedged_risk --x kappa --where "x0 = 40" --format csv
    """
    from hedgeray.report.charts.painting import PICTURES, Paint, paint_here, painter

    paint: Paint = paint_here
    if any(path and path.suffix.lower()[1:] in PICTURES for path in (out, figure)):
        paint = click.get_current_context().with_resource(painter())

    from concurrent.futures import ThreadPoolExecutor

    from hedgeray.cli.output import choose_format, write_table
    from hedgeray.report.plots.making import Request, make_plot
    from hedgeray.report.saving import FORMATS, chart_path, ending, save_chart
    from hedgeray.store.dataset import Dataset
    from hedgeray.store.export import check_destination
    from hedgeray.store.parts import patiently

    is_picture = out is not None and ending(out) in FORMATS
    if is_picture and form:
        raise InputError(f"--format {form} is for the rows. To draw them too, use --figure {out}.")
    if out and not (is_picture or form or ending(out) in _DATA_ENDINGS):
        endings = ", ".join(f".{each}" for each in (*FORMATS, *_DATA_ENDINGS))
        raise InputError(f"--out {out}: end it in one of {endings}.")
    dataset = Dataset(folder, run=run)
    pictures = [path for path in (out if is_picture else None, figure) if path]
    for path in pictures:
        check_destination(dataset, chart_path(path))
    if not is_picture:
        choose_format(form, out, dataset)

    with ThreadPoolExecutor(1) as aside:
        # Python is mostly idle while DuckDB works.
        if pictures:
            aside.submit(import_module, "altair")
        plotted = patiently(lambda: make_plot(dataset, Request(**request)))
    for path in pictures:
        from hedgeray.report.plots.chart import chart_of

        save_chart(chart_of(plotted, notes=not no_notes), path, paint)
    print_notes(plotted.notes)
    if is_picture:
        print(out)
    else:
        write_table(plotted.rows, form, out, dataset)
