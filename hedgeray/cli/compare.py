"""`compare`: its flags, and which cells its words stand for."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hedgeray.cli.arguments import DATASET, figure_option, output_options, read_run
from hedgeray.core.errors import InputError

if TYPE_CHECKING:
    from hedgeray.store.location import Location
    from hedgeray.store.runs import RunChoice


def _last_two_runs(folder: "Location") -> "list[RunChoice | None]":
    """A run that only continued another has the same cells, and is passed over."""
    from hedgeray.store.manifest import read_manifest

    runs = read_manifest(folder).runs
    alike = [run for run in runs if run.study == runs[-1].study]
    earlier = [run for run in alike if run.design != runs[-1].design]
    if not earlier:
        raise InputError(
            f"{folder} has no other sweep of its last run's study. Name a second dataset, two runs "
            "with --run, or two sets of cells with --where-a and --where-b."
        )
    return [earlier[-1].number, runs[-1].number]


def _choose_runs(
    a: "Location", b: "Location | None", words: tuple[str, ...], has_conditions: bool
) -> "list[RunChoice | None]":
    runs: list[RunChoice | None] = [read_run(word) for word in words]
    if len(runs) > 2:
        raise InputError("Give --run at most twice: for A, and then for B.")
    if len(runs) == 2:
        return runs
    if not has_conditions and runs and b in (None, a):
        return [*runs, "last"]
    if not has_conditions and b is None:
        return _last_two_runs(a)
    return (runs or [None]) * 2


@click.command()
@click.argument("a", type=DATASET)
@click.argument("b", type=DATASET, required=False)
@click.option("--run", metavar="N", multiple=True, help="Give it twice: A's run, and then B's.")
@click.option("--of", metavar="COLUMN", multiple=True, help="A result. Default: all of them.")
@click.option("--by", metavar="INPUT", multiple=True, help="Sum up each of its values apart.")
@click.option("--across", metavar="INPUT", multiple=True, help="Let it differ within a pair.")
@click.option("--where", metavar="SQL", help="Keep to the rows that meet a condition.")
@click.option("--where-a", metavar="SQL", help="The same for A alone.")
@click.option("--where-b", metavar="SQL", help="The same for B alone.")
@click.option("--table", metavar="NAME", help="Default: A's latest run's that has the columns.")
@click.option("--cells", is_flag=True, help="A row for each pair, and for each unpaired cell.")
@output_options
@figure_option
def compare(
    a: "Location",
    b: "Location | None",
    run: tuple[str, ...],
    form: str | None,
    out: Path | None,
    figure: Path | None,
    **question: Any,
) -> None:
    """Show what differs between two datasets, or two runs of one.

    Cells are paired on the inputs that both sides share. Each change is B − A, and is set against
    the standard errors. With A alone, its last two runs are compared.

    \b
    hedgeray compare results/continuous results/daily
    hedgeray compare results/paper --run 1 --run 2 --of hedged_risk --by car
    hedgeray compare results/paper --where-a "x0 = 40" --where-b "x0 = 100" --cells
    hedgeray compare old new --out changes.csv --figure changes.pdf
    """
    from hedgeray.api.compare import answer
    from hedgeray.cli.answers import respond
    from hedgeray.store.dataset import Dataset

    run_a, run_b = _choose_runs(a, b, run, bool(question["where_a"] or question["where_b"]))
    sides = Dataset(a, run=run_a), Dataset(b or a, run=run_b)
    respond(lambda: answer(*sides, **question), sides, form, out, figure)
