"""Make a chart that has its rows fit to leave the page: for a paper, or for a notebook."""

import textwrap
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import altair as alt

from hedgeray.report.charts import vega

Whole = TypeVar("Whole", bound=alt.TopLevelMixin)
# Altair's own name ends in ".json", under which a notebook may hold only text.
_VEGA_LITE = "application/vnd.vegalite.v6+json"
_LETTER_WIDTH = 4.7


def footnote(notes: Iterable[str], width: float) -> Any:
    """The `title` of a chart so many pixels wide. A journal sets the real title itself."""
    letters = int(width / _LETTER_WIDTH)
    lines = [line for note in notes for line in textwrap.wrap(note, letters)]
    if not lines:
        return alt.Undefined
    small = {"fontSize": 10, "fontWeight": "normal", "color": "#555555", "lineHeight": 13}
    return {"text": lines, "orient": "bottom", "anchor": "start", "frame": "bounds", **small}


class _Offline:
    """Altair's default display fetches its scripts, so it is blank with no network."""

    def to_dict(self, *args: Any, **options: Any) -> vega.Spec:
        """With all its rows: Altair would refuse more than 5,000."""
        with alt.data_transformers.disable_max_rows():
            return cast("vega.Spec", super().to_dict(*args, **options))  # type: ignore[misc]

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        if alt.renderers.active != "default":
            return super()._repr_mimebundle_(*args, **options)  # type: ignore[misc]
        spec = vega.specification(cast("alt.TopLevelMixin", self))
        return {_VEGA_LITE: spec, "image/svg+xml": vega.picture(spec, "svg").decode()}


class _Chart(_Offline, alt.Chart): ...


class _LayerChart(_Offline, alt.LayerChart): ...


class _FacetChart(_Offline, alt.FacetChart): ...


class _ConcatChart(_Offline, alt.ConcatChart): ...


class _HConcatChart(_Offline, alt.HConcatChart): ...


class _VConcatChart(_Offline, alt.VConcatChart): ...


def for_notebooks(chart: Whole) -> Whole:
    """The same chart, which a notebook can show with no network."""
    kinds = {kind.__bases__[1]: kind for kind in _Offline.__subclasses__()}
    shown: Any = cast("Any", chart).copy(deep=False)
    # Altair would take an ordinary assignment for one of the chart's properties.
    object.__setattr__(shown, "__class__", kinds.get(type(chart), type(chart)))
    return cast("Whole", shown)
