"""Which inputs drive the cut in risk."""

import math
from collections.abc import Iterator

from hedgeray.analysis.findings.rows import Finding, Rows
from hedgeray.analysis.index_caveats import share
from hedgeray.analysis.sensitivity import Effect, Group, sobol_indices
from hedgeray.analysis.wording import listed, symbol
from hedgeray.core.errors import InputError
from hedgeray.store.dataset import Dataset

_MOST_NAMED = 4
_NOUNS = ("car", "asset", "target", "payoff", "seed", "horizon")
_CAUTIONS = {
    "nulls": "They leave out the cells in which the cut is undefined.",
    "dependent": "The inputs do not vary independently here, so their effects are mixed.",
    "missing": "The sweep is unfinished.",
    "few_points": "The sample is small, so they are rough.",
    "noisy": "Simulation error is a large part of that variance.",
    "outliers": "A few cells carry most of that variance.",
}


def _named(effect: Effect, rows: Rows) -> str:
    names = (name.replace("target_kind", "target_value") for name in effect.names)
    letters = dict.fromkeys(symbol(rows, name) for name in names)
    return " with ".join(f"the {word}" if word in _NOUNS else word for word in letters)


def _shares(group: Group, rows: Rows, has_totals: bool) -> str:
    def index(effect: Effect) -> str:
        value, error = (
            (effect.total, effect.total_se) if has_totals else (effect.first, effect.first_se)
        )
        words = share(min(max(value, 1e-9), 1))
        return words if math.isnan(error) else f"{words} ± {max(error, 0.01):.0%}"

    effects = group.effects[:_MOST_NAMED]
    return listed(f"{_named(effect, rows)} ({index(effect)})" for effect in effects)


def drivers(dataset: Dataset, rows: Rows, where: str) -> Iterator[Finding]:
    """`where` is the SQL that keeps to the same rows. With one axis there is nothing to rank."""
    if len(rows.axes.gridded) + len(rows.axes.scattered) < 2:
        return
    try:
        (group,) = sobol_indices(dataset, "risk_reduction", where=where, table=rows.name).groups
    except InputError:
        return
    if len(group.effects) < 2 or math.isnan(group.effects[0].first):
        return
    has_totals = not any(math.isnan(effect.total) for effect in group.effects)
    sentences = [f"In order, the cut depends on {_shares(group, rows, has_totals)}."]
    if has_totals:
        sentences.append(
            "Those are total Sobol indices: the share of its variance that each has a part in, "
            "alone or with others."
        )
    else:
        sentences.append(
            "Those are first Sobol indices: the share of its variance that each explains alone. "
            "One that acts only with others looks idle, which `sample.method=saltelli` would show."
        )
    doubted = ", and count the cells with caveats" if rows.doubted().any() else ""
    sentences.append(f"They hold for the ranges that were swept{doubted}.")
    codes = {each.code for each in group.caveats}
    sentences += [words for code, words in _CAUTIONS.items() if code in codes]
    yield Finding("What drives it", " ".join(sentences))
