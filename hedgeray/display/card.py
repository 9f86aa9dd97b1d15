"""A result at a glance: a title, the reasons to doubt it, and a few tables."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hedgeray.display.text import readable, table_lines

# No colour is set for text, so that it suits a dark theme too.
_DOUBT_STYLE = "border-left:4px solid #d97706;background:#d9770622;padding:4px 8px;margin:4px 0"
_PADDING = "padding:3px 10px"
# Jupyter would set whatever lies between two dollar signs as maths.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


class Grid(NamedTuple):
    """A table. One that has a `folded` title is shown only in HTML, after a click on that."""

    names: Sequence[str]
    rows: Sequence[Sequence[object]]
    folded: str = ""


def _escaped(value: object) -> str:
    return html.escape(readable(value))


def _html_row(tag: str, row: Sequence[object], sides: Sequence[str]) -> str:
    cells = zip(sides, map(_escaped, row), strict=True)
    inner = "".join(
        f'<{tag} style="{_PADDING};text-align:{side}">{text}</{tag}>' for side, text in cells
    )
    return f"<tr>{inner}</tr>"


def _html_table(grid: Grid) -> str:
    are_numeric = (int in kinds or float in kinds for kinds in _kinds(grid))
    sides = ["right" if is_numeric else "left" for is_numeric in are_numeric]
    head = _html_row("th", grid.names, sides)
    body = "".join(_html_row("td", row, sides) for row in grid.rows)
    table = f'<table style="margin:8px 0"><thead>{head}</thead><tbody>{body}</tbody></table>'
    if grid.folded:
        return f"<details><summary>{_escaped(grid.folded)}</summary>{table}</details>"
    return table


def _kinds(grid: Grid) -> Iterable[set[type]]:
    return (set(map(type, column)) for column in zip(*grid.rows, strict=True))


@dataclass(frozen=True)
class Card:
    """Its doubts come before its numbers. All its text is escaped."""

    title: str
    doubts: Sequence[str]
    grids: Sequence[Grid]
    footnote: str = ""

    def tables(self) -> str:
        grids = (grid for grid in self.grids if grid.rows and not grid.folded)
        return "\n\n".join("\n".join(table_lines(grid.names, [grid.rows])) for grid in grids)

    def text(self) -> str:
        opening = "\n".join(map(readable, [self.title, *self.doubts]))
        return "\n\n".join(filter(None, [opening, self.tables(), self.footnote]))

    def html(self) -> str:
        parts = [f"<div><strong>{_escaped(self.title)}</strong></div>"]
        parts += (f'<div style="{_DOUBT_STYLE}">{_escaped(line)}</div>' for line in self.doubts)
        parts += (_html_table(grid) for grid in self.grids if grid.rows)
        parts.append(f"<small>{html.escape(self.footnote)}</small>")
        return f'<div class="{_NO_MATHS}">{"".join(parts)}</div>'


class Displayed:
    """A result whose card is its `repr`, and is what a notebook shows."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A dataclass would replace a `repr` that it only inherits.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()
