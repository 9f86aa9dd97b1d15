"""Counts and verdicts. They cover every stored row, whatever the figures leave out."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from hedgeray.report.data import labels
from hedgeray.report.data.tables import NumberedTable
from hedgeray.store.axes import find_axes
from hedgeray.store.doubts import Doubts, in_words
from hedgeray.store.manifest import Run
from hedgeray.store.redo import outdated_ids
from hedgeray.studies import RECIPES
from hedgeray.studies.markets import MARKETS

_VIOLATIONS_LISTED = 200
_ERRORS_LISTED = 5
_EVIDENCE = ("hedged_price", "unhedged_price", "hedged_vpq", "unhedged_vpq")
_CONDITIONS = {
    "assumption_1": "Assumption 1",
    "assumption_2": "Assumption 2",
    "assumption_3": "Assumption 3",
    "sufficient_condition": "The sufficient condition for 2 and 3",
    "kappa_condition": "κT < π/4",
}
_ANSWERS = (True, False, None)


@dataclass(frozen=True)
class Sheet:
    """A small table, ready to print."""

    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Verdicts:
    counts: Sheet
    violated: int
    violations: Sheet | None
    """The first few, if there are many."""


def _numbers(counts: Iterable[int]) -> list[str]:
    return [f"{count:,}" for count in counts]


def statuses(tables: Mapping[str, NumberedTable]) -> tuple[Sheet, list[str]]:
    """Each table's cells by status, and the commonest errors of failed rows."""
    by_status = {name: table.stored.cells_by("status") for name, table in tables.items()}
    others = {status for counts in by_status.values() for status in counts} - {"ok"}
    found = ["ok", *sorted(others)]
    rows = []
    errors = Counter[str]()
    for name, counts in by_status.items():
        unconverged = tables[name].stored.cells_by("converged")[False]
        numbers = [counts.total(), *(counts[status] for status in found), unconverged]
        rows.append([name, *_numbers(numbers)])
        if counts["failed"]:
            reasons = tables[name].stored.cells_by("error")
            errors.update({f"{name}: {why}": count for why, count in reasons.items() if why})
    failures = [f"{count:,} failed in {why}" for why, count in errors.most_common(_ERRORS_LISTED)]
    return Sheet(["table", "cells", *found, "not converged"], rows), failures


def doubts(tables: Mapping[str, NumberedTable]) -> dict[str, list[str]]:
    """For each table of cells, lines on its caveats, its statuses and its unchecked cells."""
    found = {}
    for name, table in tables.items():
        lines = list(Doubts.of(table.stored).lines())
        if name in RECIPES and (count := len(outdated_ids(table.stored, RECIPES[name]))):
            lines.append(
                f"Not checked, in {in_words(count)}: an earlier release stored them. To "
                "look for their caveats, run their sweeps with --redo."
            )
        # A market's doubts are also those of its cells.
        if lines and name != MARKETS.table.name:
            found[name] = lines
    return found


def conditions(markets: NumberedTable | None) -> Sheet | None:
    """How many markets meet each of the paper's conditions."""
    if markets is None:
        return None
    rows = []
    for name, words in _CONDITIONS.items():
        counts = markets.stored.cells_by(name)
        rows.append([words, *_numbers(counts[answer] for answer in _ANSWERS)])
    return Sheet(["markets where", "holds", "fails", "undefined"], rows)


def _measured(value: float, error: float) -> str:
    rounded_error = float(f"{error:.2g}")
    return f"{labels.text(value)} ± {labels.text(rounded_error)}"


def _violations(frontier: NumberedTable) -> Sheet:
    numbers = frontier.where_false("theorem_holds")[:_VIOLATIONS_LISTED]
    inputs = find_axes(frontier.keys).keys.loc[numbers]
    evidence = [name + ending for name in _EVIDENCE for ending in ("", "_se")]
    found = frontier.rows(numbers, ["theorem", *evidence])
    rows = []
    for number, row in found.iterrows():
        measured = (_measured(row[name], row[f"{name}_se"]) for name in _EVIDENCE)
        rows.append([row["theorem"], *map(labels.text, inputs.loc[number]), *measured])
    return Sheet(["theorem", *inputs.columns, *_EVIDENCE], rows)


def verdicts(frontier: NumberedTable | None) -> Verdicts | None:
    """Whether each theorem's conclusion held, in the cells to which one applies."""
    if frontier is None or "theorem_holds" not in frontier.columns:
        return None
    counts = frontier.count("theorem", "theorem_holds")
    theorems = sorted({theorem for theorem, _ in counts if theorem is not None})
    if not theorems:
        return None
    rows = [[name, *_numbers(counts[name, held] for held in _ANSWERS)] for name in theorems]
    violated = sum(count for (_, held), count in counts.items() if held is False)
    return Verdicts(
        Sheet(["theorem", "held", "violated", "undecided"], rows),
        violated,
        _violations(frontier) if violated else None,
    )


def shortfalls(runs: Iterable[Run], tables: Mapping[str, NumberedTable]) -> Iterator[str]:
    """Signs that the dataset is not whole. A design's last run speaks for those before it."""
    latest = {run.design: run for run in runs}
    for run in latest.values():
        table = tables.get(run.study)
        stored = len(table) // table.stored.declared.depth if table else 0
        if run.state != "finished":
            yield (
                f"Run {run.number} has not finished. It set out to compute {run.cells:,} cells, "
                f"and the {run.study} table has {stored:,}."
            )
        elif stored < run.computed:
            yield f"Run {run.number} computed {run.computed:,} cells, but {stored:,} are stored."
