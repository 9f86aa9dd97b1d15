"""The map of what the trend does, with each region's name written on it."""

from dataclasses import replace

import altair as alt
import numpy as np

from hedgeray.analysis.findings import regimes
from hedgeray.core.aliases import Floats, Mask
from hedgeray.report.charts import style
from hedgeray.report.charts.maps import Placer, cells
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot

_COLOURS = {
    regimes.HELPS: "#bfe0da",
    regimes.HURTS_ABOVE: "#ddcc77",
    regimes.HURTS_BELOW: "#882255",
    regimes.NOTHING: "#332288",
    regimes.NO_PROFIT: "#444444",
    regimes.NEITHER: "#ececec",
    regimes.UNKNOWN: style.UNDEFINED,
}
_DARK = [regimes.HURTS_BELOW, regimes.NOTHING, regimes.NO_PROFIT]
_LETTER = 0.011
"""Half a letter's width, as a share of a narrow panel's."""
_HALF_LINE = 0.03
_STRIP_HEIGHT = 60


def _roomiest(lows: Floats, highs: Floats, is_own: Mask, letters: int) -> int | None:
    """The cell where a regime's name has most room, if it fits. Corners are `[cell, axis]`."""
    size = highs.max(axis=0) - lows.min(axis=0)
    middles = ((lows + highs) / 2 - lows.min(axis=0)) / size
    half_cell = (highs - lows).mean(axis=0) / 2 / size
    half_label = np.array([_LETTER * letters, _HALF_LINE])
    room = (np.minimum(middles, 1 - middles) / half_label).min(axis=1)[is_own]
    if not is_own.all():
        from scipy.spatial import KDTree  # Slow to import.

        scaled = middles / (half_label + half_cell)
        apart, _ = KDTree(scaled[~is_own]).query(scaled[is_own], p=np.inf)
        room = np.minimum(room, apart)
    return int(np.flatnonzero(is_own)[room.argmax()]) if room.max() >= 1 else None


def with_names(view: View) -> View:
    """Add `named` to a grid that has its edges. It is 1 in the cells that carry a name."""
    rows = view.rows
    lows, highs = (rows[corner].to_numpy() for corner in (["left", "bottom"], ["right", "top"]))
    names = rows["regime"].to_numpy()
    named = np.zeros(len(rows), int)
    for cells_of_panel in rows.groupby(view.groups()).indices.values():
        own = cells_of_panel[np.isfinite(lows[cells_of_panel]).all(axis=1)]
        for regime in set(names[own]):
            place = _roomiest(lows[own], highs[own], names[own] == regime, len(regime))
            if place is not None:
                named[own[place]] = 1
    return replace(view, rows=rows.assign(named=named))


def regime_chart(plot: Plot, view: View, titles: dict[str, str]) -> style.Chart:
    """With one axis in `titles`, the map is a strip."""
    place = Placer(view, titles)
    present = [name for name in _COLOURS if (view.rows["regime"] == name).any()]
    colours = alt.Scale(domain=present, range=[_COLOURS[name] for name in present])
    legend = style.key(symbolType="square", symbolStrokeColor="#888888", symbolStrokeWidth=0.5)
    filled = cells(place).encode(fill=alt.Fill("regime:N", scale=colours, legend=legend))
    layers = [style.with_tooltips(filled, view, plot.columns)]
    if view.has("named"):
        middles = {"x": "(datum.left + datum.right) / 2", "y": "(datum.bottom + datum.top) / 2"}
        named = place("x", "y", calculated=middles).transform_filter("datum.named")
        is_dark = alt.FieldOneOfPredicate(field="regime", oneOf=_DARK)
        ink = alt.condition(is_dark, alt.value("white"), alt.value(style.INK))
        layers.append(named.mark_text(fontSize=10).encode(text="regime:N", color=ink))
    chart = style.in_panels(layers, view, plot)
    # In the config, where a narrow page can change it.
    chart["config"] = {**style.CONFIG, "legend": {**style.CONFIG["legend"], "columns": 4}}
    if len(titles) == 1:
        chart["spec"]["height"] = _STRIP_HEIGHT
    return chart
