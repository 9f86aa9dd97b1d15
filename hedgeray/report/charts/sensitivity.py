"""Bars of each input's first and total Sobol index, with a panel for each group."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import altair as alt

from hedgeray.analysis.sensitivity import Group, Sensitivity
from hedgeray.core.errors import InputError
from hedgeray.report.charts import style
from hedgeray.report.data import labels

_ORDERS = {"first": "Alone (first order)", "total": "With the others (total)"}
_COLOURS = (style.COLOURS[0], "#a6cee3")
"""Dark and light, for grey print."""
_WIDTH = 250
_BAR = 11
_MOST_PANELS = 24
_WARNINGS = {
    "nulls": "null results are left out",
    "missing": "the sweep is unfinished",
    "dependent": "the inputs are not independent",
    "repeated": "some rows have the same inputs",
    "first_only": "this sample gives no totals",
    "constant": "the result is constant",
    "few_points": "few points",
    "noisy": "partly simulation error",
    "outliers": "a few rows carry the variance",
}
"""A figure travels without its notes, so it says what its bars do not show."""


def _label(found: Sensitivity, names: tuple[str, ...]) -> str:
    return " + ".join(labels.symbol(found, name) for name in names)


def _bars(found: Sensitivity, group: Group) -> Iterator[dict[str, Any]]:
    for effect in group.effects:
        for order, words in _ORDERS.items():
            index = getattr(effect, order)
            reach = 2 * getattr(effect, f"{order}_se")
            ends = {"index": index, "low": index - reach, "high": index + reach}
            # An estimate can fall below zero, as no index can.
            known = {name: max(value, 0) for name, value in ends.items() if not math.isnan(value)}
            yield {"input": _label(found, effect.names), "order": words, **known}


def _heading(found: Sensitivity, group: Group) -> alt.Title:
    codes = {caveat.code for caveat in group.caveats}
    warnings = "; ".join(words for code, words in _WARNINGS.items() if code in codes)
    lines = textwrap.wrap(labels.described(found, group.values), 44)
    below = textwrap.wrap(f"Note: {warnings}.", 52) if warnings else alt.Undefined
    return alt.Title(
        lines or "", subtitle=below, fontSize=12, subtitleFontSize=11, frame="group", offset=4
    )


def _axis_title(found: Sensitivity) -> list[str]:
    outcome = labels.title(found, found.of) if found.of in found.columns else found.of
    has_errors = any(own.first_se >= 0 for group in found.groups for own in group.effects)
    measure = "Share of its variance" + ", ± 2 standard errors" * has_errors
    return [*textwrap.wrap(outcome, 48), measure]


def _panel(found: Sensitivity, group: Group, inputs: list[str]) -> alt.LayerChart:
    has_totals = any(not math.isnan(own.total) for each in found.groups for own in each.effects)
    orders = list(_ORDERS.values())[: 1 + has_totals]
    rows = [row for row in _bars(found, group) if row["order"] in orders]
    is_last = group is found.groups[-1]
    placed = alt.Chart(alt.InlineData(rows)).encode(
        y=alt.Y("input:N", title=None, sort=inputs, axis=alt.Axis(labelLimit=120, ticks=False)),
        yOffset=alt.YOffset("order:N", scale=alt.Scale(domain=orders)),
    )
    bars = placed.mark_bar().encode(
        x=alt.X("index:Q", title=_axis_title(found) if is_last else None, axis=style.axis(True)),
        color=alt.Color(
            "order:N",
            scale=alt.Scale(domain=orders, range=list(_COLOURS)),
            legend=alt.Legend(title=None, orient="top"),
        ),
        tooltip=["input:N", "order:N", alt.Tooltip("index:Q", format=".4f")],
    )
    errors = placed.mark_rule(color="black").encode(x="low:Q", x2="high:Q")
    height = (len(orders) + 0.7) * _BAR * len(group.effects)
    return alt.LayerChart(
        layer=[bars, errors], width=_WIDTH, height=height, title=_heading(found, group)
    )


def sensitivity_chart(found: Sensitivity) -> alt.VConcatChart:
    """The panels share their scale, and the order of their inputs."""
    groups = [group for group in found.groups if group.effects]
    if len(groups) > _MOST_PANELS:
        raise InputError(
            f"A figure has room for {_MOST_PANELS} groups, and there are {len(groups):,}. Choose "
            "some with --where."
        )
    inputs = list(dict.fromkeys(_label(found, e.names) for own in groups for e in own.effects))
    return alt.VConcatChart(
        vconcat=[_panel(found, group, inputs) for group in groups],
        resolve={"scale": {"x": "shared"}},
        spacing=14,
        description=found.summary,
        config=style.CONFIG,
    )
