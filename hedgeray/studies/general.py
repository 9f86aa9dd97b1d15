"""The `frontier` study for general payoffs. Its table has the payoff's own columns."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hedgeray.core.columns import Column, Role
from hedgeray.core.parameters import Parameter
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells, Labels
from hedgeray.design.ids import RECORD_KEYS
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.market import Market
from hedgeray.model.results.payoff import SIDES, PayoffResult, payoff_columns
from hedgeray.model.sim import Sim
from hedgeray.model.solver import Solver
from hedgeray.payoffs.usercode.plugin import PluggedMarket, Plugin
from hedgeray.studies.frontier import FRONTIER, solve_frontier
from hedgeray.studies.inputs import (
    ASSET_LABELS,
    CELL_ID,
    MARKET_ID,
    TARGET_INPUTS,
    column_of,
    input_columns,
    label_column,
)
from hedgeray.studies.recipe import Recipe, stored
from hedgeray.studies.study import Study

_MAIN_MODELS_KEYS = ("sim.mann_whitney", "trades")
"""Keys of the shared groups that a general payoff refuses, and so has no column for."""
_LABELS = (
    CELL_ID,
    MARKET_ID,
    label_column("payoff", "Name of the payoff's config, or of its class."),
    label_column("payoff_code", "Its `_target_`, and a user's code's fingerprint."),
    label_column("demand", "Name of the demand rate's config, or of its function."),
    label_column("demand_code", "The same for the rate. Null if it is linear."),
    label_column("car", "Name of the car's config. Null if the payoff uses none."),
    *ASSET_LABELS,
)
_SETTINGS = tuple(
    column
    for column in (*input_columns(*ASSET_MODELS.values(), Market, Sim), *TARGET_INPUTS)
    if column.name not in map(column_of, _MAIN_MODELS_KEYS)
)
_TAKEN = {column.name for column in (*_LABELS, *_SETTINGS, *stored(PayoffResult.columns))}
_RESERVED_PREFIXES = (*(f"{side}_" for side in SIDES), "decision_")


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
        columns = {}
        taken = set(_TAKEN)
        for key, rule in self.rules.items():
            if key in RECORD_KEYS:
                continue
            name = column_of(key)
            if name.endswith("_id"):
                name = key.replace(".", "_") + "_"
            elif name.startswith(_RESERVED_PREFIXES) or name.lower() in taken:
                name = key.replace(".", "_")
            taken.add(name.lower())
            columns[key] = Column(name, rule.meaning, rule.unit, role=Role.INPUT)
        return columns


def _table(inputs: Iterable[Column], decisions: Iterable[str], numbers: Sequence[str]) -> Table:
    """`numbers` are the decisions and all that is derived from them."""
    fixed = (
        Column(f"decision_{name}", f"Fixed {name}. Null if optimised.", role=Role.INPUT)
        for name in decisions
    )
    return Table(
        "frontier",
        "A row for each cell of a general payoff. The `hedged_` columns and `v0` are null unless "
        "the status is `ok`. The `unhedged_` columns are null unless some decision earns m.",
        CELL_ID.name,
        (*_LABELS, *inputs, *_SETTINGS, *fixed, *stored(payoff_columns(numbers))),
    )


_latest: dict[Sim, tuple[PluggedMarket, Solver]] = {}


def _solver(market: PluggedMarket, sim: Sim) -> Solver:
    """The latest is kept, since one market's cells come one by one."""
    from hedgeray.payoffs.solver import GeneralSolver

    known_market, solver = _latest.get(sim, (None, None))
    if solver is None or known_market != market:
        _latest.clear()
        solver = GeneralSolver(market.build(), sim)
        _latest[sim] = market, solver
    return solver


@dataclass(frozen=True)
class PayoffStudy(Study):
    forms: Mapping[Labels, Form] = field(default_factory=dict)

    @property
    def renamed(self) -> dict[str, str]:
        inputs = (form.inputs() for form in self.forms.values())
        return {key: column.name for own in inputs for key, column in own.items()}

    def input_column(self, key: str, labels: Labels) -> str | None:
        if key in _MAIN_MODELS_KEYS or key in RECORD_KEYS:
            return None
        own = self.forms[labels].inputs()
        return own[key].name if key in own else column_of(key)

    def solvers(self, cells: Cells) -> Iterator[Callable[[], Solver]]:
        form = self.forms[cells.labels]
        columns = [np.broadcast_to(cells.values[key], (cells.slices, 1)) for key in form.rules]
        rows = np.hstack(columns).tolist()
        for row, (asset, horizon, sim) in zip(rows, cells.settings(), strict=True):
            values = dict(zip(form.rules, row, strict=True))
            yield partial(_solver, form.plugin.plug(values, asset, horizon), sim)


ANY_PAYOFF = PayoffStudy("frontier", FRONTIER.recipe, shown=(), also=(), slow=True)
"""What is known of the study before its payoffs are: which keys and alternatives it has."""


def general_study(forms: Mapping[Labels, Form]) -> Study:
    """One table for all of a sweep's payoffs. A column is null for those that lack it."""
    inputs = {column.name: column for form in forms.values() for column in form.inputs().values()}
    decisions = list(dict.fromkeys(name for form in forms.values() for name in form.decisions))
    numbers = list(dict.fromkeys(name for form in forms.values() for name in form.stored))
    table = _table(inputs.values(), decisions, numbers)
    risks = "hedged_risk", "hedged_risk_se", "unhedged_risk", "risk_reduction"
    return replace(
        ANY_PAYOFF,
        recipe=Recipe(table, payoff_columns(numbers), solve_frontier),
        shown=("m", *(f"hedged_{name}" for name in decisions), *risks),
        forms=forms,
    )


TEMPLATE = _table((), ["NAME"], ["NAME"])
"""The table without any payoff's parameters, where NAME stands for each decision."""


def own_columns(columns: Iterable[Column]) -> list[Column]:
    """Those that come from a payoff, and not from every payoff's table."""
    return [column for column in columns if column.name.lower() not in _TAKEN]


def decisions_in(names: Collection[str]) -> list[str]:
    """The decisions, and the numbers derived from them, that have columns among these."""
    best = [name for name in names if name.startswith("best_") and f"{name}_se" in names]
    return [name.removeprefix("best_") for name in best]


def table_around(columns: Iterable[Column]) -> Table:
    """Today's table for the payoffs whose columns these are."""
    own = {column.name: column for column in own_columns(columns)}
    fixed = [name for name in own if name.startswith("decision_")]
    inputs = [c for c in own.values() if c.role is Role.INPUT and c.name not in fixed]
    decisions = [name.removeprefix("decision_") for name in fixed]
    return _table(inputs, decisions, decisions_in(own))
