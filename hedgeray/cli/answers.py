"""Print the answer to a question, and write its files."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click
import pyarrow as pa

from hedgeray.api.answer import Answer, figure_path
from hedgeray.cli.arguments import print_notes
from hedgeray.cli.output import choose_format, write_table
from hedgeray.core.errors import InputError
from hedgeray.store.dataset import Dataset


def respond(
    ask: Callable[[], Answer],
    sources: Sequence[Dataset],
    form: str | None,
    out: Path | None,
    figure: Path | None,
    for_reading: Callable[[pa.Table], pa.Table] = lambda table: table,
) -> None:
    """A bad destination is refused before the question is asked."""
    form = choose_format(form, out, *sources)
    if figure:
        figure_path(figure, *sources)
    if figure and out and figure.resolve() == out.resolve():
        raise InputError(f"--out and --figure both name {out}. Give each a file of its own.")
    answer = ask()
    click.echo(answer.summary, err=True)
    write_table(for_reading(answer.table) if form == "table" else answer.table, form, out, *sources)
    print_notes(answer.notes)
    if figure:
        answer.write_figure(figure)
