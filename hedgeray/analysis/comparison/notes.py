"""What a comparison must say besides its table."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from hedgeray.analysis.comparison.pairing import Pairs, listed
from hedgeray.analysis.comparison.sides import Side, is_error, stored_results
from hedgeray.analysis.levels import Levels, numbers
from hedgeray.core.aliases import Ints
from hedgeray.core.columns import Column
from hedgeray.model.draws import DRAW
from hedgeray.store.doubts import each_caveat, in_words
from hedgeray.store.table import ids_in, where

_MOST_NAMED = 8


def _some(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _results_with(changes: pa.Table, *counts: str) -> list[str]:
    """Those for which any of some counts is above 0."""
    has_any = np.any([numbers(changes[name]) > 0 for name in counts], axis=0)
    return list(dict.fromkeys(where(changes, has_any)["result"].to_pylist()))


def _difference(pairs: Pairs, name: str) -> str:
    differs = pairs.differs(name)
    before = listed(pairs.inputs[name].take(pairs.first[differs]))
    after = listed(pairs.inputs[name].take(pairs.second[differs]))
    share = "" if differs.all() else f", in {in_words(int(differs.sum()), 'pair')}"
    return f"{name} ({before} → {after}{share})"


def differences(pairs: Pairs) -> str:
    """What sets the two rows of a pair apart."""
    found = [_difference(pairs, name) for name in pairs.compared]
    return f"A and B differ in {_some(found)}." if found else "A and B have the same inputs."


def _verdict(changes: pa.Table) -> str:
    every = set(changes["result"].to_pylist())
    differing = _results_with(changes, "differ", "only_a", "only_b")
    if not differing:
        return "No result differs in these pairs."
    verdict = f"Results that differ: {len(differing)} of {len(every)}."
    if np.isnan(numbers(changes["beyond_2se"])).all():
        return f"{verdict} None has a standard error to be judged by."
    clear = _results_with(changes, "beyond_2se")
    return f"{verdict} By over two standard errors, in some pair: {len(clear) or 'none'}."


def summary(pairs: Pairs, changes: pa.Table) -> str:
    """What was paired with what, and what came of it."""
    on = f", paired on {', '.join(pairs.keys)}" if pairs.keys else ""
    unpaired = sum(map(len, pairs.unpaired()))
    left = f" Rows with no partner: {unpaired:,}." if unpaired else ""
    lines = (
        f"A is {pairs.a.choice}. B is {pairs.b.choice}.",
        f"{in_words(len(pairs), 'pair')} of rows of {pairs.a.source.table.name}{on}.{left}",
        differences(pairs),
        _verdict(changes),
    )
    return "\n".join(lines)


def _on_unpaired(pairs: Pairs, side: Side, rows: Ints, others: Ints) -> Iterator[str]:
    if not len(rows):
        return
    reasons = []
    for name in pairs.keys:
        levels = pairs.inputs[name]
        is_own = np.bincount(levels.codes[others], minlength=len(levels)) == 0
        if len(lone := rows[is_own[levels.codes[rows]]]):
            reasons.append(f"{name} ({listed(levels.take(lone))})")
    why = f"values of {_some(reasons)}" if reasons else "combinations of the inputs"
    yield (
        f"{len(rows):,} of the {len(side):,} rows of {side.label} have no partner, and are not "
        f"compared: the other side lacks their {why}. --cells lists them, and --across INPUT lets "
        "an input differ within a pair."
    )


def _on_coverage(pairs: Pairs) -> Iterator[str]:
    in_a, in_b = np.split(np.arange(len(pairs.a) + len(pairs.b)), [len(pairs.a)])
    lone_a, lone_b = pairs.unpaired()
    yield from _on_unpaired(pairs, pairs.a, lone_a, in_b)
    yield from _on_unpaired(pairs, pairs.b, lone_b, in_a)
    for side, rows in ((pairs.a, pairs.first), (pairs.b, pairs.second)):
        if pairs.repeats(rows):
            yield f"A row of {side.label} is the baseline of several pairs, which share its error."
        if missing := side.source.missing(len(side)):
            yield f"{side.label} is unfinished: it lacks {in_words(missing)}. Run its sweep again."
    draws = pairs.inputs[DRAW].take(pairs.first) if DRAW in pairs.inputs else None
    if draws and draws.has_null and len(draws) > 1:
        yield (
            "Draws from a fit's error count here beside ordinary cells. To keep to one kind, "
            f'give --where "{DRAW} is null", or "{DRAW} > 0".'
        )


def _on_columns(pairs: Pairs) -> Iterator[str]:
    own, others = stored_results(pairs.a.source), stored_results(pairs.b.source)
    for label, has, lacks in (("A", own, others), ("B", others, own)):
        names = [name for name in has if name not in lacks]
        if names := [name for name in names if not is_error(name, names)]:
            yield f"Only {label} stores {_some(names)}, so there is nothing to compare that with."


def caveats_by_side(pairs: Pairs) -> dict[str, dict[str, int]]:
    """In how many pairs A has each caveat, and B."""
    caveats = Levels.of(pairs.column("caveats"))
    sides = {"A": pairs.first, "B": pairs.second}
    return {label: each_caveat(caveats.take(rows).counts()) for label, rows in sides.items()}


def _on_outcomes(pairs: Pairs) -> Iterator[str]:
    status = Levels.of(pairs.column("status"))
    changed = status.codes[pairs.first] != status.codes[pairs.second]
    if changed.any():
        before, after = (
            status.take(rows[changed]).by_row() for rows in (pairs.first, pairs.second)
        )
        moves = Counter(zip(before, after, strict=True))
        told = [f"{old} → {new} in {count:,}" for (old, new), count in moves.most_common()]
        yield f"The status changes in {in_words(int(changed.sum()), 'pair')}: {_some(told)}."
    for label, found in caveats_by_side(pairs).items():
        if found:
            told = [f"{word} in {in_words(count, 'pair')}" for word, count in found.items()]
            yield f"{label} has caveats: {_some(told)}."


def _on_errors(pairs: Pairs, results: Sequence[Column], changes: pa.Table) -> Iterator[str]:
    ids = ids_in(pairs.column(pairs.a.source.table.key))
    is_same_cell = ids[pairs.first] == ids[pairs.second]
    if pairs.a.choice.dataset.path == pairs.b.choice.dataset.path and is_same_cell.any():
        yield (
            f"In {in_words(int(is_same_cell.sum()), 'pair')} both sides are one stored row, which "
            "cannot differ from itself."
        )
    elif is_same_cell.all() and _results_with(changes, "differ"):
        yield (
            "Both sides have the same inputs and seed, so what differs comes from the code or the "
            "libraries that computed them. Their manifests give the versions."
        )
    shares_numbers = ~(pairs.differs("seed") | pairs.differs("engine") | is_same_cell)
    if shares_numbers.any() and any(pairs.a.has(f"{own.name}_se") for own in results):
        yield (
            f"{in_words(int(shares_numbers.sum()), 'pair')} used one seed on both sides, so their "
            "errors are correlated. A change's standard error takes them as independent, and is "
            "then usually too large: a change within it may still be real."
        )
    if pairs.differs("seed").any() and len(pairs) > 1:
        yield (
            "Cells with one seed share their random numbers, so their errors move together. Noise "
            "alone may put far more than 5% of the pairs beyond two standard errors, or none."
        )


def _on_nulls(changes: pa.Table) -> Iterator[str]:
    if names := _results_with(changes, "only_a", "only_b"):
        yield (
            f"In some pairs, only one side has a value of {_some(names)}. Those pairs count in "
            "no mean or change."
        )


def notes(pairs: Pairs, results: Sequence[Column], changes: pa.Table) -> list[str]:
    """`changes` is the table of `summarise`."""
    return [
        *_on_coverage(pairs),
        *_on_columns(pairs),
        *_on_outcomes(pairs),
        *_on_nulls(changes),
        *_on_errors(pairs, results, changes),
    ]
