"""`sensitivity` and `regions`: the commands that explain a result by the inputs."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from hedgeray.cli.arguments import (
    NUMBER,
    Command,
    figure_option,
    output_options,
    run_option,
    studied_dataset_argument,
)

if TYPE_CHECKING:
    import pyarrow as pa

    from hedgeray.api.answer import Answer
    from hedgeray.store.dataset import Dataset
    from hedgeray.store.location import Location

_DECIMALS = 4


def _shared_options(command: Command) -> Command:
    where = click.option("--where", metavar="SQL", help="Keep to the rows that meet a condition.")
    table = click.option(
        "--table", metavar="NAME", help="Default: the latest run's that has the columns."
    )
    return where(table(run_option(output_options(figure_option(command)))))


def _rounded(table: "pa.Table") -> "pa.Table":
    """The shares, for reading. The columns that rows were grouped by come first, and stay exact."""
    import pyarrow.compute as pc

    for place, field in enumerate(table.schema):
        if field.name.removesuffix("_se").endswith(("first", "total", "coverage", "purity")):
            table = table.set_column(place, field, pc.round(table[place], _DECIMALS))
    return table


def _respond(
    ask: Callable[["Dataset"], "Answer"],
    folder: "Location",
    run: int | Literal["last"] | None,
    form: str | None,
    out: Path | None,
    figure: Path | None,
) -> None:
    from hedgeray.cli.answers import respond
    from hedgeray.store.dataset import Dataset

    dataset = Dataset(folder, run=run)
    respond(lambda: ask(dataset), [dataset], form, out, figure, _rounded)


@click.command()
@studied_dataset_argument
@click.option("--of", metavar="COLUMN", required=True, help="A result, or an expression in SQL.")
@click.option("--by", metavar="COLUMN", multiple=True, help="Answer for each of its values apart.")
@_shared_options
def sensitivity(
    of: str, by: tuple[str, ...], where: str | None, table: str | None, **shared: Any
) -> None:
    """Show which inputs a result depends on, as Sobol indices.

    A full grid gives them exactly, and a sweep with sample.method=saltelli with standard errors.
    Any other sample gives only the first order.

    \b
    hedgeray sensitivity results/landscape --of risk_reduction
    hedgeray sensitivity results/landscape --of hedged_risk --by car --where "target_value = 1"
    hedgeray sensitivity results/landscape --of sharpe --out indices.csv --figure indices.pdf
    """
    from hedgeray.api.sensitivity import answer

    _respond(lambda dataset: answer(dataset, of, by, where, table), **shared)


@click.command()
@studied_dataset_argument
@click.argument("condition")
@click.option(
    "--purity", metavar="SHARE", type=NUMBER, default=0.7, help="A rule's least. Default: 0.7."
)
@click.option("--rules", metavar="N", type=int, default=5, help="The most to give. Default: 5.")
@_shared_options
def regions(
    condition: str, purity: float, rules: int, where: str | None, table: str | None, **shared: Any
) -> None:
    """Describe where a condition holds, as rules on the inputs.

    CONDITION is SQL. A rule's coverage is its share of the rows where that holds, and its purity
    is how often that holds within it. Both are measured on rows held out.

    \b
    hedgeray regions results/landscape "hurting_factor > 0"
    hedgeray regions results/landscape "risk_reduction > 0.1" --purity 0.9 --figure regions.pdf
    """
    from hedgeray.api.regions import answer

    _respond(lambda dataset: answer(dataset, condition, where, table, purity, rules), **shared)
