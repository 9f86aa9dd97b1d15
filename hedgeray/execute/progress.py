"""A progress bar and messages, on standard error."""

import sys
import time
from datetime import timedelta
from typing import Any


class Progress:
    """A live bar on a terminal, and a line every ten seconds anywhere else."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._said = shown, set[str]()
        self._bar: Any = None
        self._done = self._total = 0
        self._first = self._last = 0.0
        self._done_at_first = 0

    def note(self, message: str) -> None:
        """Say something at once, but only once."""
        if message not in self._said and len(self._said) < 50:
            self._said.add(message)
            self._print(message)

    def _print(self, message: str) -> None:
        if self._bar:
            self._bar.console.print(message, markup=False, highlight=False, soft_wrap=True)
        elif self._shown:
            print(message, file=sys.stderr, flush=True)

    def start(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        if self._shown and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.BarColumn(),
                "{task.description}",
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(self._line("starting"), total=total, completed=done)
            self._bar.start()

    def advance(self, cells: int) -> None:
        self._done, now = self._done + cells, time.monotonic()
        if not self._first:
            # The rate is measured from the first batch on, so start-up does not spoil it.
            self._first, self._last, self._done_at_first = now, now, self._done
        rate = (self._done - self._done_at_first) / max(now - self._first, 1e-9)
        left = timedelta(seconds=round((self._total - self._done) / rate)) if rate else "?"
        line = self._line(f"{left} left")
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=line)
        elif now > self._last + 10:
            self._last = now
            self._print(line)

    def _line(self, state: str) -> str:
        return f"{self._done:,} of {self._total:,} cells, {state}"

    def stop(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
