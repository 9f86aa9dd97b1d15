"""The public surface, a line for each fact. Run this module to print it."""

import dataclasses
import inspect
import itertools

import click

import hedgeray
from hedgeray.cli.app import app
from hedgeray.config.catalogue import configs
from hedgeray.config.keys import DESIGN_KEYS, TEXT_KEYS, rules_for
from hedgeray.config.sweep import load_sweep
from hedgeray.core.codes import RowStatus
from hedgeray.report.figures.backtests import COMPARISONS
from hedgeray.report.figures.bands import BANDS
from hedgeray.report.figures.boundaries import ROOTS
from hedgeray.report.figures.catalogue import CURVES, HISTOGRAMS, MAPS, SURFACE
from hedgeray.report.figures.regimes import REGIMES
from hedgeray.report.figures.replays import REPLAYS
from hedgeray.studies import STUDIES, TABLES

METHODS = {
    "Dataset": ("__init__", "query", "to_arrow", "to_pandas", "to_xarray"),
    "Payoff": ("decisions", "value", "gradient", "expected", "derived"),
}


def _arguments(name, function):
    places = itertools.count()
    for argument in inspect.signature(function).parameters.values():
        where = "keyword" if argument.kind is argument.KEYWORD_ONLY else next(places)
        default = getattr(argument.default, "__name__", repr(argument.default))
        yield f"argument {name} {where} {argument.name}" + f"={default}" * (default != "_empty")


def _python():
    for name in hedgeray.__all__:
        thing = getattr(hedgeray, name)
        yield f"name {name}"
        if inspect.isfunction(thing):
            yield from (line.partition("=<")[0] for line in _arguments(name, thing))
        if dataclasses.is_dataclass(thing):
            yield from (f"field {name}.{field.name}" for field in dataclasses.fields(thing))
        for method in METHODS.get(name, ()):
            yield from _arguments(f"{name}.{method}", getattr(thing, method))


def _flags(command, words):
    yield f"command {words}"
    for each in command.params:
        names = each.opts if isinstance(each, click.Option) else [each.name.upper()]
        choices = [f"={choice}" for choice in getattr(each.type, "choices", ())]
        yield from (f"flag {words} {name}{end}" for name in names for end in ("", *choices))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{words} {name}")


def surface():
    lines = [*_python(), *_flags(app, "hedgeray")]
    lines += (f"config {name}" for name in configs(()))
    lines += (f"key {key}" for key in (*TEXT_KEYS, *DESIGN_KEYS))
    lines += (f"key {key}" for study in STUDIES.values() for key in rules_for(study))
    lines += (f"status {status.word}" for status in RowStatus)
    lines += (
        f"figure {plot.name}"
        for plot in (
            *REPLAYS,
            *BANDS,
            *COMPARISONS,
            *CURVES,
            *MAPS,
            *HISTOGRAMS,
            REGIMES,
            SURFACE,
            ROOTS,
        )
    )
    tables = dict(TABLES)
    for payoff in ("substitutes", "advertising", "newsvendor"):
        study = load_sweep("cell", [f"payoff={payoff}"]).study
        tables[f"frontier({payoff})"] = study.table
        lines += (f"key {key}" for key in study.renamed)
    lines += (f"column {name} {c.name} {c.type}" for name, t in tables.items() for c in t.schema)
    return sorted(set(lines))


if __name__ == "__main__":
    print(*surface(), sep="\n")
