"""A chart in a notebook."""

from functools import partial
from typing import TypeVar

import altair as alt

from hedgeray.report.charts import vega

Shown = TypeVar("Shown", bound=alt.TopLevelMixin)


def _bundle(chart: alt.TopLevelMixin, **_: object) -> object:
    if alt.renderers.active != "default":
        return alt.TopLevelMixin._repr_mimebundle_(chart)
    return {"image/svg+xml": vega.picture(chart, "svg").decode()}


def as_picture(chart: Shown) -> Shown:
    """Let a notebook show a picture, unless its user has chosen one of Altair's renderers.

    The default fetches scripts, and so leaves a blank offline, and in a saved notebook's preview.
    """
    # Altair would take an attribute that is set in the usual way for part of the specification.
    object.__setattr__(chart, "_repr_mimebundle_", partial(_bundle, chart))
    return chart
