"""A fitted car's prices and sales beside the observed ones, over time and against the asset."""

from pathlib import Path
from typing import Any

import altair as alt

from hedgeray.calibrate.car import CarFit
from hedgeray.report.charts import style, vega
from hedgeray.store.export import replace_file

_KINDS = alt.Scale(domain=["observed", "fitted"], range=list(style.COLOURS[:2]))
_SHAPES = alt.Scale(domain=["observed", "fitted"], range=list(style.SHAPES[:2]))
_CONFIG = {
    "view": {"stroke": None},
    "axis": {"gridColor": "#ececec", "titleFontWeight": "normal"},
    "title": {"anchor": "start"},
}


def _row(fit: CarFit, name: str, title: str) -> Any:
    rows = [
        {
            "month": f"{month['month']:%Y-%m-15}",
            "asset": month["asset"],
            "kind": kind,
            "y": month[y],
        }
        for kind, y in (("observed", name), ("fitted", f"fitted_{name}"))
        for month in fit.months.to_dict("records")
    ]
    loose = alt.Scale(zero=False)
    base = alt.Chart({"values": rows}, width=380, height=220).encode(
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
    chart: Any = alt.vconcat(_row(fit, "price", price), _row(fit, "sales", "Sales"), config=_CONFIG)
    replace_file(path, vega.picture(chart, path.suffix[1:].lower()))
