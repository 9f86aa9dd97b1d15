"""Vega, by way of vl-convert: its script for a page, and its pictures."""

import contextlib
import html
import json
from importlib.metadata import version
from importlib.resources import files
from string import Template

import altair as alt
import vl_convert
from altair.utils.schemapi import debug_mode

from hedgeray.core.errors import InputError
from hedgeray.numerics.cache import cache_root
from hedgeray.report.charts.painting import Paint, paint_here
from hedgeray.report.charts.painting import Spec as Spec
from hedgeray.store.export import replace_file

Drawable = alt.TopLevelMixin | Spec
"""An Altair chart, or a Vega-Lite specification."""
_VEGA_LITE = alt.SCHEMA_VERSION.removeprefix("v").rpartition(".")[0]


def asset(name: str) -> str:
    return (files("hedgeray.report") / "assets" / name).read_text(encoding="utf-8")


def script() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes two seconds, so it is kept."""
    kept = cache_root() / "hedgeray" / f"vega-{_VEGA_LITE}-{version('vl-convert-python')}.js"
    with contextlib.suppress(OSError, UnicodeError):
        return kept.read_text(encoding="utf-8")
    bundle = vl_convert.javascript_bundle(vl_version=_VEGA_LITE)  # type: ignore[call-arg]
    with contextlib.suppress(InputError):
        replace_file(kept, bundle.encode())
    return bundle


def specification(chart: Drawable) -> Spec:
    """With all its rows: Altair would refuse more than 5,000."""
    if isinstance(chart, dict):
        return chart
    with debug_mode(False), alt.data_transformers.enable("default", max_rows=None):
        return chart.to_dict(validate=False)


def page(chart: Drawable) -> bytes:
    """A chart that has its rows, as HTML that fetches nothing."""
    spec = specification(chart)
    filled = Template(asset("chart.html")).substitute(
        title=html.escape(spec.get("description", "hedgeray")),
        # No text in the rows can then end their script element.
        spec=json.dumps(spec, allow_nan=False).replace("<", r"\u003c"),
        vega=script(),
        fit=asset("fit.js"),
    )
    return filled.encode(errors="replace")


def picture(chart: Drawable, form: str, paint: Paint = paint_here) -> bytes:
    """A chart that has its rows, as one of PICTURES."""
    return paint(specification(chart), _VEGA_LITE, form)
