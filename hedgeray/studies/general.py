"""The `frontier` study for general payoffs. Its table has the payoff's own columns."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.design.cells import Cells, Labels
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.decision import Decision
from hedgeray.model.market import TRENDS, Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import TARGET_KINDS
from hedgeray.payoffs.market import names_of
from hedgeray.payoffs.usercode.plugin import PluggedMarket, Plugin
from hedgeray.studies.columns import (
    CELL_ID,
    INPUTS,
    OUTCOME,
    STATUSES,
    Column,
    Table,
    Text,
    Values,
    column_of,
    flag,
    input_columns,
    with_error,
)
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.markets import MARKETS
from hedgeray.studies.study import TARGET_COLUMNS, Recipe, Study, targets

if TYPE_CHECKING:
    from hedgeray.payoffs.solver import GeneralSolver

SIDES = {
    "best": "that maximises the expected profit",
    "hedged": "with the least risk, with hedging",
    "unhedged": "with the least risk, without hedging",
}
_UNITS = {"price": "money", "quantity": "units", "vpq": "units"}
_WORDS = {"status": STATUSES, "trend": TRENDS}
_NEWSVENDORS_OWN = ("price", "vpq", "quantity", "service_level", "theorem", "corner")
_LABELS = (
    CELL_ID,
    INPUTS[0],
    Column("payoff", "Name of the payoff's config, or of its class.", "", pa.string()),
    Column("payoff_code", "Its `_target_`, and a user's code's fingerprint.", "", pa.string()),
    Column("demand", "Name of the demand rate's config, or of its function.", "", pa.string()),
    Column("demand_code", "The same for the rate. Null if it is linear.", "", pa.string()),
    Column("car", "Name of the car's config. Null if the payoff uses none.", "", pa.string()),
    *(column for column in INPUTS[2:] if column.type == pa.string()),
)
_SETTINGS = (
    *(c for c in input_columns(*ASSET_MODELS.values(), Market, Sim) if c.name != "mann_whitney"),
    *TARGET_COLUMNS,
)
_RESULTS = (
    *with_error("max_profit", "The maximum expected profit, with no decision fixed.", "money"),
    *(column for column in MARKETS.columns if column.name in ("sharpe", "trend")),
    *(
        column
        for column in FRONTIER.table.columns[FRONTIER.table.schema.names.index("m_ratio") :]
        if not any(word in column.name for word in _NEWSVENDORS_OWN)
    ),
    flag("corner", "Whether a hedged decision that is not fixed lies on one of its bounds."),
)
_TAKEN = {column.name for column in (*_LABELS, *_SETTINGS, *OUTCOME, *_RESULTS)}


def _decision_columns(names: Sequence[str]) -> Iterator[Column]:
    for (side, how), name in itertools.product(SIDES.items(), names):
        unit = _UNITS.get(name.rstrip("_0123456789"), "")
        yield from with_error(f"{side}_{name}", f"The `{name}` {how}.", unit)


def result_columns(stored: Sequence[str]) -> tuple[Column, ...]:
    """The results of a payoff with these decisions and derived numbers."""
    columns = *_RESULTS, *_decision_columns(stored)
    for name, count in Counter(column.name.lower() for column in columns).items():
        if count > 1:
            raise InputError(f"Two columns would be named {name}. Rename that decision or result.")
    return columns


@dataclass(frozen=True)
class Form:
    """What one plugin adds to the table."""

    plugin: Plugin
    rules: Mapping[str, Parameter]
    """Its parameters, by config key."""
    decisions: tuple[str, ...]
    stored: tuple[str, ...]
    """The decisions, and the numbers derived from them."""

    def inputs(self) -> dict[str, Column]:
        """A parameter's column has its name, or its group's too if that name is taken."""
        columns, taken = {}, set(_TAKEN)
        for key, rule in self.rules.items():
            name = column_of(key)
            special = name.startswith((*(f"{side}_" for side in SIDES), "decision_"))
            if special or name.endswith("_id") or name.lower() in taken:
                name = key.replace(".", "_") + "_" * name.endswith("_id")
            taken.add(name.lower())
            columns[key] = Column(name, rule.meaning, rule.unit)
        return columns


def _table(inputs: Iterable[Column], decisions: Iterable[str], stored: Sequence[str]) -> Table:
    fixed = (Column(f"decision_{name}", f"Fixed {name}. Null if optimised.") for name in decisions)
    return Table(
        "frontier",
        "A row for each cell of a general payoff. The `hedged_` columns and `v0` are null unless "
        "the status is `ok`. The `unhedged_` columns are null unless some decision earns m.",
        CELL_ID.name,
        (*_LABELS, *inputs, *_SETTINGS, *fixed, *OUTCOME, *result_columns(stored)),
    )


def _markets(forms: Mapping[Labels, Form], cells: Cells) -> Iterator[tuple[PluggedMarket, Sim]]:
    form = forms[cells.labels]
    columns = [np.broadcast_to(cells.values[key], (cells.slices, 1)) for key in form.rules]
    for row, (asset, horizon, sim) in zip(
        np.hstack(columns).tolist(), cells.settings(), strict=True
    ):
        yield (
            PluggedMarket(form.plugin, dict(zip(form.rules, row, strict=True)), asset, horizon),
            sim,
        )


def _points(forms: Mapping[Labels, Form], cells: Cells, mask: Mask) -> dict[str, Floats]:
    names = {key: column.name for key, column in forms[cells.labels].inputs().items()}
    names |= {key: column_of(key) for key in cells.values if key.startswith(Decision.prefix)}
    given = {name: cells.select(cells.values[key], mask) for key, name in names.items()}
    return targets(cells, mask) | given


def _solve(names: Sequence[str], solver: "GeneralSolver", points: Mapping[str, Floats]) -> Floats:
    kinds, values = points["target_kind"].tolist(), points["target_value"].tolist()
    unset = np.full(len(kinds), np.nan)
    fixed = [points.get(f"decision_{name}", unset) for name in names_of(solver.market.decisions)]
    rows = np.full((len(kinds), len(names)), np.nan)
    for row, kind, value, held in zip(rows, kinds, values, np.array(fixed).T, strict=True):
        for name, found in solver.cell(TARGET_KINDS[kind], value, held).items():
            row[names.index(name)] = _WORDS[name].index(found) if name in _WORDS else found
    return rows


def _finish(names: Sequence[str], rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    found = dict(zip(names, rows.T, strict=True))
    words = {
        name: Text(np.nan_to_num(found[name], nan=-1).astype(np.int64), _WORDS[name])
        for name in _WORDS
    }
    return {**found, **words}


ANY_PAYOFF = Study("frontier", FRONTIER.recipe, shown=(), also=(), slow=True)
"""What is known of the study before its payoffs are: which keys and alternatives it has."""


def general_study(forms: Mapping[Labels, Form]) -> Study:
    """One table for all of a sweep's payoffs. A column is null for those that lack it."""
    each = forms.values()
    inputs = {key: column for form in each for key, column in form.inputs().items()}
    decisions = list(dict.fromkeys(name for form in each for name in form.decisions))
    stored = list(dict.fromkeys(name for form in each for name in form.stored))
    table = _table({column.name: column for column in inputs.values()}.values(), decisions, stored)
    names = ["status", "converged", *(column.name for column in result_columns(stored))]
    risks = "hedged_risk", "hedged_risk_se", "unhedged_risk", "risk_reduction"
    return replace(
        ANY_PAYOFF,
        recipe=Recipe(
            table, partial(_points, forms), partial(_solve, names), partial(_finish, names)
        ),
        shown=("m", *(f"hedged_{name}" for name in decisions), *risks),
        markets=partial(_markets, forms),
        renamed={key: column.name for key, column in inputs.items()},
    )


TEMPLATE = _table((), ["NAME"], ["NAME"])
"""The table without any payoff's parameters, where NAME stands for each decision."""
