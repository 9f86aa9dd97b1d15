"""A map for each rule: how often the condition holds, and the rule's outline."""

import json
import math
import textwrap
from typing import Any

import altair as alt
import numpy as np

from hedgeray.analysis.bins import Bins
from hedgeray.analysis.boxes import Box
from hedgeray.analysis.regions import Regions
from hedgeray.analysis.rules import Rule
from hedgeray.core.aliases import Mask
from hedgeray.report.charts import style
from hedgeray.report.data import labels
from hedgeray.report.data.regions import map_of
from hedgeray.store.doubts import in_words

_WIDTH = 300
_HEIGHT = 190
_STRIP = 40
_SHADES = ("#eef3f7", style.COLOURS[0])
_LINE = 50


def _bounds(found: Regions, bins: Bins, allowed: Mask) -> str:
    """One side of a rule, such as "40 ≤ X₀ ≤ 70"."""
    symbol = labels.symbol(found, bins.name)
    chosen = np.flatnonzero(allowed[:-1])
    if not len(chosen):
        return labels.NULLS.get(bins.name, f"no {symbol}")
    has_nulls = allowed[-1] and (bins.codes == bins.null).any()
    or_null = f" or {labels.NULLS.get(bins.name, 'none')}" if has_nulls else ""
    if not bins.is_ordered:
        return " or ".join(str(bins.lows[place]) for place in chosen) + or_null
    low = labels.text(bins.lows[chosen[0]])
    high = labels.text(bins.highs[chosen[-1]])
    if len(chosen) == bins.null:
        return f"any {symbol}"
    if chosen[0] == 0:
        return f"{symbol} ≤ {high}{or_null}"
    if chosen[-1] == bins.null - 1:
        return f"{symbol} ≥ {low}{or_null}"
    return (f"{symbol} = {low}" if low == high else f"{low} ≤ {symbol} ≤ {high}") + or_null


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return "unknown" if math.isnan(share) else f"{math.floor(100 * share + 1e-9)}%"


def _heading(found: Regions, rule: Rule) -> alt.Title:
    sides = zip(found.inputs, rule.box, strict=True)
    # Lines break between the bounds, and not within one.
    bounds = [
        _bounds(found, own, side).replace(" ", "\xa0") for own, side in sides if not side.all()
    ]
    measures = f"Coverage {_percent(rule.coverage.value)}, purity {_percent(rule.purity.value)}"
    return alt.Title(
        textwrap.wrap(", ".join(bounds) or "Everywhere", _LINE),
        subtitle=f"{measures} of {in_words(rule.rows, 'row')} held out",
        fontSize=12,
        subtitleFontSize=11,
        frame="group",
        offset=5,
    )


def _placing(found: Regions, bins: Bins) -> dict[str, Any]:
    axis = style.axis(grid=False)
    if bins.is_text:
        ticks = list(range(0, bins.null, math.ceil(bins.null / 6) if bins.is_ordered else 1))
        words = f"{json.dumps(bins.lows)}[datum.value]"
        axis = alt.Axis(values=ticks, labelExpr=words, grid=False, labelLimit=70)
    scale = alt.Scale(zero=False, nice=False)
    return {"title": labels.title(found, bins.name), "axis": axis, "scale": scale}


def _panel(found: Regions, box: Box, title: alt.Title | None) -> alt.LayerChart:
    drawn = map_of(found, box)
    across, *up = (_placing(found, bins) for bins in drawn.sides)
    corners: dict[str, Any] = {
        "x": alt.X("x:Q", **across),
        "x2": "x2:Q",
        "y": alt.Y("y:Q", **(up[0] if up else {"axis": None})),
        "y2": "y2:Q",
    }
    legend = alt.Legend(
        title=textwrap.wrap(f"Share of rows where {found.condition}", _LINE + 6),
        orient="bottom",
        format="%",
        symbolType="square",
        titleLimit=_WIDTH,
    )
    shades = alt.Scale(domain=[0, 1], range=list(_SHADES), interpolate="lab")
    # A tile's own stroke hides the seams that a PDF viewer would show.
    tiles = alt.Chart(
        alt.InlineData(drawn.tiles), mark=alt.MarkDef("rect", strokeWidth=0.5)
    ).encode(
        fill=alt.Fill("share:Q", scale=shades, legend=legend),
        stroke=alt.Stroke("share:Q", scale=shades, legend=None),
        tooltip=[alt.Tooltip("share:Q", format=".1%"), "rows:Q"],
        **corners,
    )
    line = alt.MarkDef("rect", fill=None, stroke="black", strokeWidth=2)
    outline = alt.Chart(alt.InlineData(drawn.outlines), mark=line).encode(**corners)
    return alt.LayerChart(
        layer=[tiles, outline] if title else [tiles],
        width=_WIDTH,
        height=_HEIGHT if up else _STRIP,
        title=title or alt.Title("No rule was found", fontSize=12, frame="group"),
    )


def regions_chart(found: Regions) -> alt.VConcatChart:
    """Each map has the rows that meet the rest of its rule, whether held out or not."""
    panels = [_panel(found, rule.box, _heading(found, rule)) for rule in found.rules]
    everywhere = tuple(np.ones(own.null + 1, bool) for own in found.inputs)
    return alt.VConcatChart(
        vconcat=panels or [_panel(found, everywhere, None)],
        spacing=18,
        description=found.summary,
        config=style.CONFIG,
    )
