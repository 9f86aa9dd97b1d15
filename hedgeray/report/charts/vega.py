"""Vega, by way of vl-convert: its script for a page, and its pictures."""

import contextlib
import html
import json
import re
from importlib.metadata import version
from importlib.resources import files
from string import Template
from typing import Any

import altair as alt
import vl_convert
from altair.utils.schemapi import debug_mode

from hedgeray.core.errors import InputError
from hedgeray.numerics.cache import cache_root
from hedgeray.store.export import replace_file

Spec = dict[str, Any]
Drawable = alt.TopLevelMixin | Spec
"""An Altair chart, or a Vega-Lite specification."""
FORMATS = ("pdf", "svg", "png")
_VEGA_LITE = alt.SCHEMA_VERSION.removeprefix("v").rpartition(".")[0]
_PIXELS_PER_INCH = 216
_SUBSCRIPT_IN_TEXT = re.compile("₀(?=[^<>]*<)")
_LOWERED_ZERO = '<tspan baseline-shift="-20%" font-size="70%">0</tspan>'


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


def picture(chart: Drawable, form: str) -> bytes:
    """A chart that has its rows, in one of FORMATS."""
    svg = vl_convert.vegalite_to_svg(specification(chart), _VEGA_LITE)
    if form == "svg":
        return svg.encode()
    # Common fonts have no subscripts, and the whole line would be set in another face.
    svg = _SUBSCRIPT_IN_TEXT.sub(_LOWERED_ZERO, svg)
    if form == "png":
        return vl_convert.svg_to_png(svg, ppi=_PIXELS_PER_INCH)
    return vl_convert.svg_to_pdf(svg)
