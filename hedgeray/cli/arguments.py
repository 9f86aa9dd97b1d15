"""The words and flags that commands share, and how they are read."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, TypeVar

import click

from hedgeray.cli.completion import complete_override
from hedgeray.config.numbers import read_number
from hedgeray.core.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])


class _Number(click.ParamType):  # type: ignore[type-arg]  # Older Clicks' takes no argument.
    name = "number"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return read_number(str(value))
        except ValueError:
            from hedgeray.config.advice.mending import advise_on_number

            flag = param.opts[0] if param else ""
            advice = advise_on_number(flag, str(value), before=f"{flag} ")
            self.fail(f"{value} is not a number. {advice}", param, ctx)


NUMBER = _Number()
"""The type of any flag that takes a float."""


class _LocalPath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        from hedgeray.store.location import local_path

        return local_path(value)


class _DatasetLocation(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from hedgeray.store.location import locate

        return locate(value)


DATASET = _DatasetLocation()
"""The type of a word that names a dataset, by its folder or its URL."""
PATH = _LocalPath()
"""The type of any word that names a file or folder on this machine."""


def read_run(word: str) -> int | Literal["last"]:
    if word == "last":
        return "last"
    if not re.fullmatch("[0-9]{1,9}", word):
        raise InputError(f"--run {word}: give a number from `hedgeray status`, or last.")
    return int(word)


def _run_choice(ctx: click.Context, option: click.Parameter, word: str | None) -> int | str | None:
    return None if word is None else read_run(word)


def _begin_checking(ctx: click.Context, argument: click.Parameter, folder: object) -> object:
    if isinstance(folder, Path) and not ctx.resilient_parsing:
        from hedgeray.store.checksums import work_ahead

        work_ahead(folder)
    return folder


overrides_argument = click.argument(
    "overrides", metavar="[OVERRIDE]...", nargs=-1, shell_complete=complete_override
)
config_dir_option = click.option(
    "--config-dir", metavar="DIR", type=PATH, multiple=True, help="Your own groups and sweeps."
)
dataset_argument = click.argument("folder", metavar="DIR", type=DATASET)
studied_dataset_argument = click.argument(
    "folder", metavar="DIR", type=DATASET, callback=_begin_checking
)
"""For a command that reads all of a dataset, and has much to import first."""
run_option = click.option(
    "--run", metavar="N", callback=_run_choice, help="Keep to the cells of run N, or of the `last`."
)
figure_option = click.option(
    "--figure", metavar="FILE", type=PATH, help="Also draw it, as .html, .png, .svg or .pdf."
)
no_notes_option = click.option(
    "--no-notes", is_flag=True, help="Leave a figure's footnote out, for a caption of your own."
)


def output_options(command: Command) -> Command:
    """`--format` and `--out`, which reach the command as `form` and `out`."""
    form = click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json", "parquet"]),
        help="Default: by the file's ending, or table.",
    )
    out = click.option("--out", metavar="FILE", type=PATH, help="Write to a file.")
    return form(out(command))


class TakesOverrides(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            advice = "A config key is no flag: write it with no dashes, as in horizon=0.25."
            raise click.UsageError(f"{error.format_message()} {advice}", ctx) from None


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {note}", err=True)
