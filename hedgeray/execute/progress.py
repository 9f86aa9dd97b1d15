"""A progress bar and messages, on standard error."""

import sys
import time
from datetime import timedelta
from typing import TYPE_CHECKING

from hedgeray.display.notebook import NotebookBar, in_kernel

if TYPE_CHECKING:
    import rich.progress

_SECONDS_BETWEEN_LINES = 10.0
_MAX_NOTES = 50


def _make_bar() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(),
        "{task.description}",
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )


class Progress:
    """A live bar on a terminal or in a notebook, and a line every ten seconds anywhere else."""

    def __init__(self, shown: bool, unit: str = "cells") -> None:
        self._unit = unit
        self._shown = shown
        self._said: set[str] = set()
        self._bar: rich.progress.Progress | None = None
        self._notebook: NotebookBar | None = None
        self._done = 0
        self._total = 0
        # The rate is measured from the first batch on, so start-up does not spoil it.
        self._first_batch_at: float | None = None
        self._done_at_first_batch = 0
        self._last_line_at = 0.0

    def note(self, message: str) -> None:
        """Say something at once, but only once."""
        if message not in self._said and len(self._said) < _MAX_NOTES:
            self._said.add(message)
            self._print(message)

    def _print(self, message: str) -> None:
        if self._bar:
            self._bar.console.print(message, markup=False, highlight=False, soft_wrap=True)
        elif self._shown:
            print(message, file=sys.stderr, flush=True)

    def start(self, done: int, total: int) -> None:
        self._done = done
        self._total = total
        self._first_batch_at = None
        if self._shown and in_kernel():
            self._notebook = NotebookBar(done, total, self._line("starting"))
        elif self._shown and sys.stderr.isatty():
            self._bar = _make_bar()
            self._task = self._bar.add_task(self._line("starting"), total=total, completed=done)
            self._bar.start()

    def advance(self, cells: int) -> None:
        self._done += cells
        now = time.monotonic()
        if self._first_batch_at is None:
            self._first_batch_at = now
            self._done_at_first_batch = self._done
            self._last_line_at = now
        line = self._line(f"{self._time_left(now - self._first_batch_at)} left")
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=line)
        elif self._notebook:
            self._notebook.update(self._done, line)
        elif now > self._last_line_at + _SECONDS_BETWEEN_LINES:
            self._last_line_at = now
            self._print(line)

    def _time_left(self, seconds_timed: float) -> str:
        cells_timed = self._done - self._done_at_first_batch
        if cells_timed == 0:
            return "?"
        seconds = (self._total - self._done) * seconds_timed / cells_timed
        return str(timedelta(seconds=round(seconds)))

    def _line(self, state: str) -> str:
        return f"{self._done:,} of {self._total:,} {self._unit}, {state}"

    def stop(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
        if self._notebook:
            self._notebook.close()
            self._notebook = None
