"""The page: one file that holds its scripts, its charts and their rows."""

import base64
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from hedgeray import __version__
from hedgeray.report.charts import style, vega
from hedgeray.report.data import labels, summary
from hedgeray.report.data.views import View
from hedgeray.report.figures.explorer import Explored, explorable
from hedgeray.report.figures.figure import Figure
from hedgeray.report.figures.gallery import Gallery, is_of_markets
from hedgeray.report.figures.listings import Listing
from hedgeray.report.figures.source import NotDrawn
from hedgeray.report.findings import Opening
from hedgeray.store.dataset import Dataset
from hedgeray.store.manifest import read_manifest

_MINOR = (
    *("incremental_risk", "vpq", "production_share", "unhedgeable_share"),
    *("r_circ", "vpq_bound", "market_size"),
)
_SCRIPTS = "fit.js", "views.js", "tables.js", "explorer.js", "page.js"


def _packed(column: pd.Series) -> dict[str, Any]:
    """A column as base64 bytes, which are smaller than JSON's digits and far quicker to write."""
    levels = None
    if column.dtype.kind == "f":
        # Seven digits do, unless the values differ only in the last of them. NaN is null.
        largest = column.abs().max()
        spread = column.max() - column.min()
        kind = "f8" if largest > min(1e38, 1000 * spread) else "f4"
        values = column.to_numpy()
    else:
        values, found = pd.factorize(column)
        kind = "i1" if len(found) < 128 else "i4"
        levels = found.tolist()
    data = base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()
    return {"kind": kind, "data": data, "levels": levels}


def _packed_view(view: View) -> dict[str, Any]:
    return {
        "columns": {name: _packed(column) for name, column in view.rows.items()},
        "inputs": view.inputs,
        "selectors": {name: labels.meaning(view.table, name) for name in view.selectors},
        "symbols": {
            name: labels.symbol(view.table, name) for name in (*view.inputs, *view.selectors)
        },
        "choice": view.first_choice(),
    }


def _listings(gallery: Gallery) -> dict[str, tuple[Listing, View]]:
    """The tables for which the dataset has every column, by their ids on the page."""
    found = {}
    for listing in gallery.listings:
        try:
            view = gallery.listing(listing)
        except NotDrawn:
            continue
        if set(listing.columns) <= set(view.rows):
            found[f"{listing.table}_table"] = listing, view
    return found


def _content(
    listings: dict[str, tuple[Listing, View]], figures: list[Figure], explored: list[Explored]
) -> dict[str, Any]:
    """What the page's script draws. Sections that share a view share its rows."""
    listed = [view for _, view in listings.values()]
    drawn = [figure.view for figure in figures]
    views = list(dict.fromkeys([*listed, *drawn, *(each.view for each in explored)]))
    sections = [
        {"id": name, "view": views.index(view), "listing": asdict(listing)}
        for name, (listing, view) in listings.items()
    ]
    for figure in figures:
        spec = vega.specification(figure.chart)
        sections.append({"id": figure.plot.name, "view": views.index(figure.view), "spec": spec})
    return {
        "views": list(map(_packed_view, views)),
        "shares": sorted({name for view in views for name in view.rows if labels.is_share(name)}),
        "nulls": labels.NULLS,
        "sections": sections,
        "explorable": [{"view": views.index(view), **options} for view, options in explored],
        "looks": {
            "config": style.CONFIG,
            "neutral": style.NEUTRAL,
            "strategies": {
                name: [words, style.looks_of(words).colour]
                for name, words in style.STRATEGIES.items()
            },
            "labels": {
                "share": style.number_labels(True, 7),
                "number": style.number_labels(False, 7),
            },
        },
    }


def _is_minor(figure: Figure, studies: list[str]) -> bool:
    """Whether it starts folded. A study's page is not about the tables that it rests on."""
    if is_of_markets(figure.plot):
        return figure.plot.name in _MINOR or "frontier" not in studies
    return figure.plot.name in _MINOR or figure.plot.table not in studies


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what stands between its backticks as code."""
    pieces = enumerate(text.split("`"))
    return Markup().join(
        Markup("<code>{}</code>").format(piece) if place % 2 else piece for place, piece in pieces
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # `tojson` escapes <, > and &, so no text in the rows can end their script element.
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False}
    environment.globals["described"] = labels.described
    environment.filters["with_code"] = _with_code
    environment.filters["indented"] = lambda value: json.dumps(value, indent=2, ensure_ascii=False)
    return environment.from_string(vega.asset("page.html"))


def render(dataset: Dataset, gallery: Gallery) -> str:
    tables = gallery.source.tables
    runs = read_manifest(dataset.path).runs
    opening = Opening(dataset, gallery)
    # The findings are mostly DuckDB's and NumPy's work, which another core can do.
    with ThreadPoolExecutor(1) as aside:
        findings = aside.map(opening.of, opening.studies)
        listings = _listings(gallery)
        figures, not_drawn = gallery.figures()
        explored = list(explorable(gallery.source, opening.studies))
        content = _content(listings, figures, explored)
        statuses, failures = summary.statuses(tables)
        doubts = summary.doubts(tables)
        conditions = summary.conditions(tables.get("markets"))
    by_name = {figure.plot.name: figure for figure in figures}
    lead = next((by_name[name] for name in opening.leads() if name in by_name), None)
    others = [figure for figure in figures if figure is not lead]
    shown_runs = [run for run in runs if dataset.run in (None, run.number)]
    return _template().render(
        name=dataset.path.resolve().name,
        version=__version__,
        focus=str(gallery.source.focus),
        fixed={name: labels.text(value) for name, value in gallery.source.common.items()},
        held=gallery.source.held,
        warnings=[*summary.shortfalls(shown_runs, tables), *failures],
        statuses=statuses,
        doubts=doubts,
        verdicts=summary.verdicts(tables.get("frontier")),
        conditions=conditions,
        listings=listings,
        findings=dict(zip(opening.studies, findings, strict=True)),
        lead=lead,
        folded={figure.plot.name for figure in others if _is_minor(figure, opening.studies)},
        figures=[figure for figure in others if not is_of_markets(figure.plot)],
        market_figures=[figure for figure in others if is_of_markets(figure.plot)],
        can_explore=bool(explored),
        not_drawn=not_drawn,
        runs=runs,
        only_run=dataset.run,
        joins_runs=any(table.latest is not None for table in tables.values()),
        content=content,
        css=vega.asset("page.css"),
        scripts=[vega.script(), "\n".join(map(vega.asset, _SCRIPTS))],
    )
