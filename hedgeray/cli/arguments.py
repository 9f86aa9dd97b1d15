"""Reading a command's words: numbers that may be fractions, and advice on the overrides."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from hedgeray.config.numbers import read_number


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
