"""The axes, colours and panels of a plot, each with its words."""

import json
from dataclasses import dataclass
from typing import Any

import altair as alt
import pandas as pd

from hedgeray.core.errors import InputError
from hedgeray.report.charts import style
from hedgeray.report.data import labels
from hedgeray.report.plots.layout import FEW, Layout
from hedgeray.report.plots.selection import Selection, Variable

_MOST_PANELS = 24
_MOST_NAMES = len(style.NEUTRAL)


@dataclass(frozen=True, eq=False)
class Channels:
    layout: Layout
    rows: Selection
    marks: pd.DataFrame
    target_kind: str | None
    """That of all the rows, if they share one."""

    def title(self, variable: Variable) -> str:
        if variable.name == "target_value" and self.target_kind:
            return labels.target_title(self.target_kind)
        words = variable.expression or labels.title(self.rows, variable.name)
        return f"{words}: share that is true" if self._is_mean(variable) else words

    def _is_mean(self, variable: Variable) -> bool:
        return variable is self.layout.y and variable.type is bool

    def is_share(self, variable: Variable) -> bool:
        return self._is_mean(variable) or labels.is_share(variable.name)

    def values(self, variable: Variable) -> list[Any]:
        """In order, with None last."""
        column = self.marks[variable.name]
        return [*sorted(column.dropna().unique().tolist()), *[None] * column.hasnans]

    def _label(self, variable: Variable, value: Any) -> str:
        if variable.name == "strategy":
            return style.STRATEGIES.get(value, str(value))
        if variable.type is bool or variable.expression:
            return f"{variable}: {labels.text(value)}"
        return labels.described(self.rows, {variable.name: value}) or f"no {variable}"

    def names(self, variable: Variable) -> list[str]:
        return [self._label(variable, value) for value in self.values(variable)]

    def place(self, variable: Variable) -> str:
        """An expression for the place of a row's value among all."""
        return f"indexof({json.dumps(self.values(variable))}, datum[{json.dumps(variable.name)}])"

    def name(self, variable: Variable) -> str:
        """An expression for its words."""
        return f"{json.dumps(self.names(variable))}[{self.place(variable)}]"

    def numbers(self, variable: Variable, field: str | None = None) -> dict[str, Any]:
        """A position on a scale of numbers."""
        is_doubling = variable.name in ("trades", "rebalancings") and variable is self.layout.x
        scale = alt.Scale(
            type="log" if is_doubling else "linear", zero=False, nice=False, padding=10
        )
        ticks = {"values": self.values(variable), "tickCount": 50} if is_doubling else {}
        axis = style.axis(self.is_share(variable), **ticks)
        field = field or variable.name
        return {
            "field": field,
            "type": "quantitative",
            "title": self.title(variable),
            "scale": scale,
            "axis": axis,
        }

    def steps(self, variable: Variable, *, upward: bool = False) -> dict[str, Any]:
        """A position among the variable's values, evenly spaced."""
        values = self.values(variable)
        if variable.type is float:
            words = style.number_labels(self.is_share(variable), 4)
        else:
            names = self.names(variable) if variable.type is str else values
            words = f"{json.dumps(names)}[indexof({json.dumps(values)}, datum.value)]"
        axis = alt.Axis(labelExpr=words, labelAngle=0, ticks=len(values) <= 40, labelBound=False)
        scale = alt.Scale(domain=values, reverse=upward)
        return {
            "field": variable.name,
            "type": "ordinal",
            "title": self.title(variable),
            "scale": scale,
            "axis": axis,
        }

    def shades(self, variable: Variable) -> dict[str, Any]:
        """A colour on a scale of numbers, which diverges if they have both signs."""
        values = self.marks[variable.name]
        is_signed = values.min() < 0 < values.max() and variable is self.layout.y
        scale = style.SIGNED if is_signed else alt.Scale(scheme="viridis", zero=False)
        legend = style.gradient(self.is_share(variable))
        return {
            "field": variable.name,
            "type": "quantitative",
            "title": self.title(variable),
            "scale": scale,
            "legend": legend,
        }

    def hues(self, variable: Variable, field: str) -> dict[str, Any]:
        """A colour for each of its names, which `field` holds."""
        names = self.names(variable)
        if variable is self.layout.y and self.marks[variable.name].hasnans:
            names.pop()
        if len(names) > _MOST_NAMES:
            raise InputError(
                f"{variable} has {len(names):,} values, too many to tell by colour. Keep fewer "
                "with --where, or make it --x."
            )
        colours = style.NEUTRAL[: len(names)]
        if variable.name == "strategy":
            colours = tuple(style.looks_of(name).colour for name in names)
        scale = alt.Scale(domain=names, range=list(colours))
        if variable.type is float:
            scale = alt.Scale(domain=names, scheme={"name": "viridis", "extent": [0, 0.85]})
        legend = style.key(symbolOpacity=1, columns=None if len(names) <= 4 else 3)
        return {"field": field, "type": "nominal", "scale": scale, "legend": legend}

    def series(self) -> dict[str, Any]:
        """The colour of the lines or the points."""
        color = self.layout.color
        if color is None:
            return {"value": style.INK}
        is_many = color.type is float and len(self.values(color)) > FEW
        return (
            self.shades(color) if self.layout.is_shaded or is_many else self.hues(color, "series")
        )

    def panels(self) -> int:
        facet = self.layout.facet
        count = len(self.values(facet)) if facet else 1
        if count > _MOST_PANELS:
            raise InputError(
                f"{facet} has {count:,} values, and {_MOST_PANELS} panels is the most. Keep fewer "
                "with --where, or make it --color."
            )
        return count
