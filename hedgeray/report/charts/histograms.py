"""How a result is spread over a sample."""

import json

import altair as alt

from hedgeray.report.charts import style
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot

_MOST_BINS = 30


def histogram_chart(plot: Plot, view: View) -> style.Chart:
    series = {column: words for column, words in plot.series.items() if view.has(column)}
    legend = style.key(symbolType="square") if len(plot.series) > 1 else None
    bars = (
        alt.Chart()
        .transform_fold(list(series), as_=["column", "value"])
        .transform_filter("isValid(datum.value)")
        .transform_calculate(series=f"{json.dumps(series)}[datum.column]")
        .transform_bin(["from", "to"], field="value", bin=alt.Bin(maxbins=_MOST_BINS))
        .transform_aggregate(cells="count()", groupby=["series", "from", "to"])
        .mark_rect(opacity=0.6 if len(series) > 1 else 1, stroke="white", strokeWidth=0.5)
        .encode(
            x=alt.X(
                "from:Q",
                title=plot.quantity,
                scale=alt.Scale(zero=False),
                axis=style.axis(plot.percent, grid=False),
            ),
            x2="to:Q",
            y=alt.Y("cells:Q", title="Cells", axis=style.axis(tickMinStep=1)),
            y2=alt.datum(0),
            color=alt.Color(
                "series:N", scale=style.scale_of(series.values(), "colour"), legend=legend
            ),
            tooltip="cells:Q",
        )
    )
    return style.in_panels([bars], view, plot)
