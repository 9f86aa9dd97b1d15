"""The flags that say how to read a user's file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hedgeray.core.errors import InputError

_DATE_ORDERS = click.Choice(["mdy", "dmy", "ymd"])
_DECIMAL_MARKS = click.Choice(["point", "comma"])
Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _parse_only(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, list[str]]:
    only: dict[str, list[str]] = {}
    for text in texts:
        heading, equals, value = text.partition("=")
        if not heading or not equals:
            raise InputError(f"{option.opts[0]} {text}: write COLUMN=VALUE, such as ticker=CL=F.")
        only.setdefault(heading, []).append(value)
    return only


def reading_options(prefix: str = "--", whose: str = "") -> Decorator:
    """The flags that say how to read a file: any file, or the one that `whose` names."""

    def option(name: str, meaning: str, **settings: Any) -> Decorator:
        text = f"As --{name}, for {whose} alone." if whose else meaning
        return click.option(prefix + name, help=text, **settings)

    return together(
        option("sheet", "The sheet of a workbook.", metavar="NAME"),
        option("date-column", "The column of the dates.", metavar="NAME"),
        option("date-order", "Settles 01/02/03.", type=_DATE_ORDERS),
        option("decimal", "Settles 1,234.", type=_DECIMAL_MARKS),
        option(
            "only",
            "Keep the rows that have this value.",
            metavar="COLUMN=VALUE",
            multiple=True,
            callback=_parse_only,
        ),
    )


replay_options = together(
    click.option(
        "--prices",
        metavar="FILE",
        type=click.Path(path_type=Path, readable=False),
        help="The asset's prices, for a replay. The flags below say how to read them.",
    ),
    click.option("--start", metavar="DATE", help="The first month to replay: 2010-01 or 2010."),
    click.option("--end", metavar="DATE", help="The last."),
    click.option("--skip", metavar="DATE", multiple=True, help="Leave out the asset's price then."),
    click.option("--column", metavar="NAME", help="Default: Close, Price or the only one."),
    reading_options(),
)
