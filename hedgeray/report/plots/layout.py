"""Choose a kind of plot that suits the design, and a part in it for every input that varies."""

from dataclasses import dataclass, replace
from typing import Literal

from hedgeray.core.errors import InputError
from hedgeray.report.plots.selection import Selection, Variable
from hedgeray.report.plots.survey import Survey
from hedgeray.store.axes import SETTINGS, is_numeric

Kind = Literal["lines", "map", "scatter"]
KINDS = ("lines", "map", "scatter")
FEW = 6
"""Up to this many values can be told apart by colour, or fit in panels."""


@dataclass(frozen=True)
class Layout:
    y: Variable
    x: Variable
    color: Variable | None = None
    """On a map, the vertical axis."""
    facet: Variable | None = None
    kind: Kind = "lines"
    trace: Variable | None = None
    """The input that a line follows, if its x is a result."""
    pooled: tuple[str, ...] = ()
    """The axes that have no part of their own."""
    is_gridded: bool = True
    """Whether the rows are gathered at their values of x. Otherwise each is a point."""
    is_shaded: bool = False
    """Whether the colour is a scale of numbers, and does not part the rows into series."""

    @property
    def groups(self) -> list[Variable]:
        """What parts the rows into panels and series."""
        return [each for each in (self.facet, None if self.is_shaded else self.color) if each]

    @property
    def shown(self) -> list[Variable]:
        return [each for each in (self.facet, self.color, self.trace, self.x) if each]


def _is_stepped(variable: Variable, found: Survey) -> bool:
    """Whether its values recur, as those of a grid's axis do."""
    if variable.type is not float:
        return True
    return variable.name in found.inputs and variable.name not in found.axes.scattered


def _given_parts(layout: Layout, rows: Selection, names: list[str], order: list[str]) -> Layout:
    """Hand the colour and the panels, where they are free, to the first of some axes."""
    free = [part for part in order if getattr(layout, part) is None]
    parts = {part: rows.column(name) for part, name in zip(free, names, strict=False)}
    return replace(layout, **parts)  # type: ignore[arg-type]


def _unshown(layout: Layout, found: Survey) -> list[str]:
    shown = [each.name for each in layout.shown]
    return [name for name in (*found.axes.gridded, *found.axes.scattered) if name not in shown]


def _with_short_axes(layout: Layout, rows: Selection, found: Survey) -> Layout:
    """Names always get a free part: a median of two cars is no car's. Numbers do if all fit."""
    axes = found.axes
    # Two cars' results lie far apart, and so are best on scales of their own.
    order = ["color", "facet"] if _is_stepped(layout.x, found) else ["facet", "color"]
    names = [name for name in _unshown(layout, found) if not is_numeric(axes.keys[name])]
    names = [name for name in names if axes.size(name) <= FEW]
    if "strategy" in names:
        names.remove("strategy")
        layout = _given_parts(layout, rows, ["strategy"], ["color", "facet"])
    layout = _given_parts(layout, rows, names, order)

    rest = _unshown(layout, found)
    if not _is_stepped(layout.x, found) and not axes.scattered:
        numbers = [name for name in rest if is_numeric(axes.keys[name]) and name not in SETTINGS]
        if numbers:
            is_frontier = layout.x.name in ("m", "m_ratio") and "target_value" in numbers
            trace = "target_value" if is_frontier else max(numbers, key=axes.size)
            layout = replace(layout, trace=rows.column(trace))
            rest.remove(trace)
    parted = _given_parts(layout, rows, rest, order)
    if all(axes.size(name) <= FEW for name in rest) and not _unshown(parted, found):
        return parted
    return replace(layout, trace=None)


def _suitable_kind(layout: Layout, found: Survey) -> Kind:
    color = layout.color
    if layout.y.type is str and (color or _is_stepped(layout.x, found)):
        return "map"
    if color and not _is_stepped(color, found):
        return "scatter"
    if not _is_stepped(layout.x, found):
        return "lines" if layout.trace and layout.y.type is not str else "scatter"
    is_dense = color and color.name in found.axes.keys and found.axes.size(color.name) > FEW
    return "map" if is_dense and layout.x.type is float else "lines"


def _check(layout: Layout, kind: Kind, found: Survey) -> None:
    x, y, color = layout.x, layout.y, layout.color
    if kind == "map" and color is None and y.type is not str:
        raise InputError("A map needs a second axis. Name it with --color.")
    if kind == "lines" and y.type is str:
        raise InputError(f"{y} is text, so it has no line. Use --kind map.")
    if kind == "lines" and not _is_stepped(x, found) and layout.trace is None:
        raise InputError(
            f"Lines need an axis to follow, and {x} is sampled or changes "
            "with several. Hold the others with --where, or use --kind scatter."
        )
    if kind == "scatter" and x.type is not float:
        raise InputError(f"A scatter needs numbers, and {x} is not one.")


def arrange(asked: Layout, kind: Kind | None, rows: Selection, found: Survey) -> Layout:
    layout = _with_short_axes(asked, rows, found)
    kind = kind or _suitable_kind(layout, found)
    if kind == "scatter" and layout.x.type is not float and layout.color:
        kind = "map"
    _check(layout, kind, found)
    if kind != "lines":
        layout = replace(layout, trace=None)
    color = layout.color
    placed = [layout.x, color] if color else [layout.x]
    is_gridded = kind == "lines" or (kind == "map" and all(_is_stepped(v, found) for v in placed))
    is_shaded = False
    if color and color.type is float and not is_gridded:
        is_few = color.name in found.axes.keys and found.axes.size(color.name) <= FEW
        is_shaded = kind == "map" or not is_few
    pooled = tuple(_unshown(layout, found))
    return replace(layout, kind=kind, pooled=pooled, is_gridded=is_gridded, is_shaded=is_shaded)
