"""A fitted car's prices and sales beside the observed ones, over time and against the asset."""

from pathlib import Path

import altair as alt

from hedgeray.calibrate.car import CarFit
from hedgeray.calibrate.quality import Observed
from hedgeray.report.charts import style, vega
from hedgeray.store.export import replace_file

_KINDS = alt.Scale(domain=["observed", "fitted"], range=list(style.COLOURS[:2]))
_SHAPES = alt.Scale(domain=["observed", "fitted"], range=list(style.SHAPES[:2]))
_CONFIG = {
    "view": {"stroke": None},
    "axis": {"gridColor": "#ececec", "titleFontWeight": "normal"},
    "title": {"anchor": "start"},
}


def _points(fit: CarFit, kind: str, column: str) -> list[dict[str, str | float]]:
    return [
        {"month": f"{row['month']:%Y-%m-15}", "asset": row["asset"], "kind": kind, "y": row[column]}
        for row in fit.months.to_dict("records")
    ]


def _draw_series(fit: CarFit, name: Observed, title: str) -> alt.HConcatChart:
    points = _points(fit, "observed", name) + _points(fit, "fitted", f"fitted_{name}")
    loose = alt.Scale(zero=False)
    base = alt.Chart({"values": points}, width=380, height=220).encode(
        y=alt.Y("y:Q", title=title, scale=loose, axis=style.axis()),
        color=alt.Color("kind:N", title=None, scale=_KINDS),
    )
    over_time = base.mark_line(strokeWidth=1.5).encode(x=alt.X("month:T", title="Month"))
    against = base.mark_point(size=22, filled=True).encode(
        x=alt.X("asset:Q", title="Mean asset price in the month", scale=loose, axis=style.axis()),
        shape=alt.Shape("kind:N", title=None, scale=_SHAPES),
    )
    heading = f"{title}: R² = {fit.quality[name]['r_squared']:.2f}"
    return alt.hconcat(over_time, against, title=heading)


def write_picture(fit: CarFit, path: Path) -> None:
    price = "Deflated price" if "cpi" in fit.columns else "Price"
    rows = [_draw_series(fit, "price", price), _draw_series(fit, "sales", "Sales")]
    chart = alt.vconcat(*rows, config=_CONFIG)
    replace_file(path, vega.picture(chart, path.suffix[1:].lower()))
