"""A progress bar in a Jupyter kernel. It is plain HTML, and so needs no widgets."""

import html
import sys
import time
from typing import Any

_SECONDS_BETWEEN_UPDATES = 0.25


def in_kernel() -> bool:
    """Nothing is imported: a kernel has IPython already."""
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookBar:
    """One output of the running cell, which is rewritten, and emptied at the end."""

    def __init__(self, done: int, total: int, line: str) -> None:
        self._total = total
        self._updated_at = 0.0
        display = sys.modules["IPython.display"].display
        self._output = display(self._bundle(done, line), raw=True, display_id=True)

    def _bundle(self, done: int, line: str) -> dict[str, str]:
        bar = f'<progress value="{done}" max="{self._total}" style="width:20em"></progress>'
        return {"text/html": f"{bar} {html.escape(line)}", "text/plain": line}

    def update(self, done: int, line: str) -> None:
        now = time.monotonic()
        if now >= self._updated_at + _SECONDS_BETWEEN_UPDATES:
            self._updated_at = now
            self._output.update(self._bundle(done, line), raw=True)

    def close(self) -> None:
        self._output.update({"text/html": "", "text/plain": ""}, raw=True)
