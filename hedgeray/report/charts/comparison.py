"""Each pair's change against its value in A, with a panel for each result."""

import textwrap
from collections.abc import Iterator
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from hedgeray.analysis.comparison.changes import CLEAR, Change, Groups, group, is_number
from hedgeray.analysis.comparison.compare import Comparison
from hedgeray.analysis.comparison.notes import caveats_by_side, differences
from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.columns import Column
from hedgeray.core.errors import InputError
from hedgeray.report.charts import style
from hedgeray.report.charts.finishing import footnote, for_notebooks
from hedgeray.report.data import labels

_WIDTH = 310
_HEIGHT = 130
_MOST_POINTS = 1000
_LEGEND: dict[str, Any] = {
    "title": None,
    "orient": "top",
    "direction": "vertical",
    "labelLimit": 190,
}
_SHAPES = {
    f"Beyond {CLEAR} standard errors": "circle",
    f"Within {CLEAR} standard errors": "cross",
    "No error stated": "diamond",
}


def _shown(change: Floats) -> Ints:
    """All the pairs that have a change, or a sample of them with the two extremes."""
    defined = np.flatnonzero(np.isfinite(change))
    if len(defined) <= _MOST_POINTS:
        return defined
    sample = np.random.default_rng(0).choice(defined, _MOST_POINTS - 2, replace=False)
    return np.union1d(sample, [np.nanargmin(change), np.nanargmax(change)])


def _series(found: Comparison) -> Groups:
    """The summary's groups if there are colours enough, or else the cars."""
    if 1 < found.groups.size <= len(style.NEUTRAL):
        return found.groups
    cars = group(found.pairs, ["car"] if "car" in found.pairs.keys else [])
    return cars if cars.size <= len(style.NEUTRAL) else group(found.pairs, [])


def _series_names(found: Comparison, series: Groups) -> list[str]:
    """An input of A or of B is named only if that side has several values of it."""
    columns = {name: column.to_pylist() for name, column in series.columns.items()}
    varying = {name: values for name, values in columns.items() if len(set(values)) > 1}

    def words(heading: str, value: Any) -> str:
        if heading in found.pairs.kinds:
            return labels.described(found, {heading: value}) or f"no {heading}"
        name, _, side = heading.rpartition("_")
        return f"{words(name, value)} in {side.upper()}"

    return [
        ", ".join(words(heading, values[place]) for heading, values in varying.items())
        for place in range(series.size)
    ]


def _rows(found: Comparison, result: Column, series: Groups, names: list[str]) -> pd.DataFrame:
    pairs = found.pairs
    own = Change.of(pairs, result)
    change = own.change
    shown = _shown(change)
    error = np.nan if own.error is None else own.error[shown]
    z = np.abs(own.z(change)[shown])
    inputs = {key: pairs.inputs[key].take(pairs.first[shown]).by_row() for key in pairs.keys}
    rows = {
        "cell": [
            labels.described(found, {key: values[row] for key, values in inputs.items()})
            for row in range(len(shown))
        ],
        "series": np.array(names)[series.codes[shown]],
        "a": own.before[shown],
        "b": own.after[shown],
        "change": change[shown],
        "low": change[shown] - CLEAR * error,
        "high": change[shown] + CLEAR * error,
        "verdict": np.select([z > CLEAR, z <= CLEAR], list(_SHAPES)[:2], list(_SHAPES)[2]),
    }
    return pd.DataFrame(rows)


def _panel(found: Comparison, name: str, rows: pd.DataFrame, **looks: Any) -> alt.LayerChart:
    is_share = labels.is_share(name)
    free = alt.Scale(zero=False, nice=False, padding=10)
    x_title = textwrap.wrap(f"{labels.title(found, name)}, in A", 56)
    y_title = "B − A, in points" if is_share else "B − A"
    placed = alt.Chart().encode(
        x=alt.X("a:Q", title=x_title, scale=free, axis=style.axis(is_share)), color=looks["color"]
    )
    upright = alt.Scale(nice=False, padding=8)
    points = placed.mark_point(filled=True, size=14 if len(rows) > 200 else 40, opacity=0.8).encode(
        y=alt.Y("change:Q", title=y_title, scale=upright, axis=style.axis(is_share, minExtent=44)),
        shape=looks["shape"],
        tooltip=["cell:N", *(alt.Tooltip(f"{n}:Q", format=",.7~g") for n in ("a", "b", "change"))],
    )
    bars = placed.mark_rule(opacity=0.4, aria=False).encode(y="low:Q", y2="high:Q")
    zero = alt.Chart(alt.InlineData([{}])).mark_rule(color=style.INK).encode(y=alt.datum(0))
    data = alt.InlineData(rows.astype(object).where(rows.notna(), None).to_dict("records"))
    return alt.LayerChart(layer=[zero, bars, points], data=data, width=_WIDTH, height=_HEIGHT)


def _notes(found: Comparison, panels: dict[str, pd.DataFrame]) -> Iterator[str]:
    pairs = found.pairs
    yield differences(pairs)
    yield f"Bars are ± {CLEAR} standard errors, as if A and B were independent."
    if (fewest := min(map(len, panels.values()))) < len(pairs):
        most = max(map(len, panels.values()))
        count = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
        how = "a sample, with the extremes" if most > _MOST_POINTS - 3 else "those with both values"
        yield f"Shows {count} of {len(pairs):,} pairs: {how}."
    if unpaired := sum(map(len, pairs.unpaired())):
        yield f"Cells with no partner are left out: {unpaired:,}."
    if caveats := dict.fromkeys(code for own in caveats_by_side(pairs).values() for code in own):
        yield f"Some cells have caveats: {', '.join(caveats)}."


def comparison_chart(found: Comparison) -> alt.VConcatChart:
    series = _series(found)
    names = _series_names(found, series)
    every = {own.name: _rows(found, own, series, names) for own in found.main if is_number(own)}
    panels = {name: rows for name, rows in every.items() if len(rows)}
    if not panels:
        raise InputError("There is nothing to draw: no pair has a number on both sides.")
    verdicts = [
        word for word in _SHAPES if any(word in set(own["verdict"]) for own in panels.values())
    ]
    colour = alt.Color(
        "series:N",
        scale=alt.Scale(domain=names, range=list(style.NEUTRAL)),
        legend=alt.Legend(symbolOpacity=1, **_LEGEND) if len(names) > 1 else None,
    )
    shape = alt.Shape(
        "verdict:N",
        scale=alt.Scale(domain=verdicts, range=[_SHAPES[word] for word in verdicts]),
        legend=alt.Legend(symbolFillColor=style.INK, symbolStrokeWidth=0, **_LEGEND),
    )
    chart = alt.VConcatChart(
        vconcat=[_panel(found, *panel, color=colour, shape=shape) for panel in panels.items()],
        title=footnote(list(_notes(found, panels)), _WIDTH + 50),
        spacing=14,
        description=differences(found.pairs),
        config=style.CONFIG,
    )
    return for_notebooks(chart)
