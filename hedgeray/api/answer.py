"""What a question to a dataset returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import CaveatWarning
from hedgeray.display.card import Card, Grid
from hedgeray.store.dataset import Dataset
from hedgeray.store.export import check_destination

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

_ROWS_SHOWN = 60


@dataclass(frozen=True, repr=False)
class Answer:
    """A small table, what to beware of in it, and its figure.

    Attributes:
        table: The rows that the command prints. Each field's metadata has its meaning.
        summary: A sentence on what they are.
        notes: The reasons for doubt, each with its remedy.

    Example:
        >>> import tempfile
        >>> from hedgeray import run, sensitivity
        >>> folder = tempfile.mkdtemp()
        >>> result = run("paper", out=folder, serial=True, progress=False)
        >>> sensitivity(folder, "sharpe").notes
        ()
    """

    table: pa.Table
    summary: str
    notes: tuple[str, ...]
    _draw: Callable[[], "alt.TopLevelMixin"]
    _sources: tuple[Dataset, ...]

    def __repr__(self) -> str:
        frame = self.to_pandas()
        rows = frame.to_string(index=False, max_rows=_ROWS_SHOWN) if len(frame) else "No rows."
        return "\n".join([self.summary, rows, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        rows = [list(row.values()) for row in self.table.slice(0, _ROWS_SHOWN).to_pylist()]
        more = len(self.table) - len(rows)
        footnote = f"And {more:,} more rows: see to_pandas()." if more else ""
        return Card(
            self.summary, self.notes, [Grid(self.table.column_names, rows)], footnote
        ).html()

    def to_pandas(self) -> "pd.DataFrame":
        """The table as a DataFrame.

        Returns:
            Its rows, in their order. A null number is NaN.

        Example:
            >>> import tempfile
            >>> from hedgeray import run, sensitivity
            >>> folder = tempfile.mkdtemp()
            >>> result = run("paper", out=folder, serial=True, progress=False)
            >>> sensitivity(folder, "sharpe").to_pandas().set_index("input")["total"].to_dict()
            {'x0': 1.0, 'car': 0.0}
        """
        return self.table.to_pandas()

    def chart(self) -> "alt.TopLevelMixin":
        """Draw the answer.

        Returns:
            An Altair chart, which a notebook shows and which can be restyled.

        Example:
            >>> import tempfile
            >>> from hedgeray import run, sensitivity
            >>> folder = tempfile.mkdtemp()
            >>> result = run("paper", out=folder, serial=True, progress=False)
            >>> chart = sensitivity(folder, "sharpe").chart().configure(font="serif")
        """
        from hedgeray.report.charts.finishing import for_notebooks

        return for_notebooks(self._draw())

    def write_figure(self, out: PathLike) -> Path:
        """Write the chart to a file, as `--figure` does.

        Args:
            out: A name that ends in .html, .png, .svg or .pdf.

        Returns:
            The file's path.

        Example:
            >>> import tempfile
            >>> from hedgeray import run, sensitivity
            >>> folder = tempfile.mkdtemp()
            >>> result = run("paper", out=folder, serial=True, progress=False)
            >>> sensitivity(folder, "sharpe").write_figure(f"{folder}/indices.svg").name
            'indices.svg'
        """
        from hedgeray.report.saving import save_chart

        path = figure_path(out, *self._sources)
        return save_chart(self.chart(), path)


def figure_path(out: PathLike, *sources: Dataset) -> Path:
    """Refuse a file that has no known format, or that is part of a dataset."""
    from hedgeray.report.saving import chart_path

    path = chart_path(out)
    for dataset in sources:
        check_destination(dataset, path)
    return path


def check_text(example: str, **arguments: object) -> None:
    """Refuse an argument that is no string, and show a right call. The first may not be None."""
    for place, (name, given) in enumerate(arguments.items()):
        if not isinstance(given, str) and (given is not None or place == 0):
            raise wrong_type(name, given, "a string", example)


def with_warning(answer: Answer) -> Answer:
    """Give its notes to the caller of a public function."""
    if answer.notes:
        warnings.warn("\n".join(answer.notes), CaveatWarning, stacklevel=3)
    return answer
