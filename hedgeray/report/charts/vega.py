"""Vega, by way of vl-convert: its script for the page, and its pictures."""

import contextlib
from importlib.metadata import version

import altair as alt
import vl_convert

from hedgeray.core.errors import InputError
from hedgeray.numerics.cache import cache_root
from hedgeray.report.charts.style import Chart
from hedgeray.store.export import replace_file

FORMATS = ("pdf", "svg", "png")
_VEGA_LITE = alt.SCHEMA_VERSION.removeprefix("v").rpartition(".")[0]
_PIXELS_PER_INCH = 216


def script() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes two seconds, so it is kept."""
    kept = cache_root() / "hedgeray" / f"vega-{_VEGA_LITE}-{version('vl-convert-python')}.js"
    with contextlib.suppress(OSError, UnicodeError):
        return kept.read_text(encoding="utf-8")
    bundle = vl_convert.javascript_bundle(vl_version=_VEGA_LITE)  # type: ignore[call-arg]
    with contextlib.suppress(InputError):
        replace_file(kept, bundle.encode())
    return bundle


def picture(chart: Chart | alt.VConcatChart, form: str) -> bytes:
    """A chart that has its rows, in one of FORMATS."""
    spec = chart.to_dict(validate=False)
    if form == "svg":
        return vl_convert.vegalite_to_svg(spec, _VEGA_LITE).encode()
    if form == "png":
        return vl_convert.vegalite_to_png(spec, _VEGA_LITE, ppi=_PIXELS_PER_INCH)
    return vl_convert.vegalite_to_pdf(spec, _VEGA_LITE)
