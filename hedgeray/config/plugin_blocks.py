"""Make the block of a variant with a general payoff or a demand rate, and try some of its cells."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hedgeray.config.blocks import CheckedBlock, make_block
from hedgeray.config.plugin_keys import PluginKeys
from hedgeray.config.plugins import DEMAND_CODE, PAYOFF_CODE, Plugins, Trial
from hedgeray.config.variants import Variant
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER
from hedgeray.design.cells import Cells
from hedgeray.design.design import Block, Columns, length_of
from hedgeray.design.factors import check_column
from hedgeray.model.decision import Decision
from hedgeray.payoffs.packing import names_of
from hedgeray.payoffs.usercode.fingerprint import fingerprint
from hedgeray.studies.general import ANY_PAYOFF, Form

_ROWS_TRIED = 25


def _label(variant: Variant, group: str, given: Collection[str], main_models: str) -> str:
    """The name of a group's choice. A `_target_` that is an axis or an override names itself."""
    key = f"{group}._target_"
    choice = variant.choices[group]
    if choice and key not in given:
        return choice
    target = str(variant.config.get(key) or main_models)
    return target.rpartition(".")[2]


def _refuse_main_models_settings(block: Block) -> None:
    if block.labels.engine != "paired" or block.column("sim.mann_whitney").any():
        raise InputError("sim.engine=nested and sim.mann_whitney are for the main model alone.")
    if not np.isnan(block.column("trades")).all():
        raise InputError(
            "trades is for the main model alone: another payoff or demand is hedged continuously. "
            "Leave it out, or give trades=null.",
            key="trades",
        )


def _row(factor: Columns, row: int) -> dict[str, Floats]:
    """In the shape of a single cell's values."""
    return {key: values[row].reshape(1, 1) for key, values in factor.items()}


def _some_cells(block: Block, keys: PluginKeys) -> list[dict[str, Floats]]:
    """The first cell, others along each axis of the plugin's, and the last cell."""
    first: dict[str, Floats] = {}
    last: dict[str, Floats] = {}
    for factor in block.factors:
        first |= _row(factor, 0)
        last |= _row(factor, -1)
    along = []
    for factor in block.factors:
        if factor.keys() & keys.rules.keys():
            rows = np.unique(np.linspace(0, length_of(factor) - 1, _ROWS_TRIED, dtype=int))
            along += [first | _row(factor, row) for row in rows if row > 0]
    return [first, *along, last]


def _build_trial(block: Block, keys: PluginKeys, cell: dict[str, Floats]) -> Trial:
    """Building a market runs the payoff's own checks."""
    asset, horizon, sim = next(Cells(block.labels, cell, 1, 1).settings())
    values = {key: cell[key].item() for key in keys.rules}
    return keys.plugin.plug(values, asset, horizon).build(), sim


def _refuse_unknown_decisions(block: Block, keys: list[str], decisions: tuple[str, ...]) -> None:
    known = [Decision.prefix + name for name in decisions]
    for key in keys:
        is_fixed = not np.isnan(block.column(key)).all()
        if is_fixed and key not in known:
            raise unknown("key", key, known, key=key)


def make_plugin_block(variant: Variant, plugins: Plugins, given: Collection[str]) -> CheckedBlock:
    """`given` are the keys of the sweep's axes, cases and overrides."""
    payoff = str(variant.config.get(PAYOFF_CODE) or "")
    demand = str(variant.config.get(DEMAND_CODE) or "")
    code = plugins.import_code(payoff, demand)
    keys = PluginKeys(code, variant.config, given)
    # Which decisions a payoff has is known only once one of its markets is built.
    decision_keys = sorted({k for k in (*variant.config, *given) if k.startswith(Decision.prefix)})
    rules = keys.rules | dict.fromkeys(decision_keys, ANY_NUMBER)
    checked = make_block(replace(variant, config=keys.config), ANY_PAYOFF, rules)

    labels = replace(
        checked.block.labels,
        car=checked.block.labels.car if keys.uses_car else None,
        payoff=_label(variant, "payoff", given, "newsvendor"),
        payoff_code=fingerprint(code.kind),
        demand=_label(variant, "demand", given, "linear"),
        demand_code=fingerprint(code.rate) if demand else None,
    )
    block = Block(labels, checked.block.factors)
    _refuse_main_models_settings(block)
    for key, rule in keys.rules.items():
        values = block.column(key)
        checked_values = values[~np.isnan(values)] if rule.nullable else values
        if len(checked_values):
            check_column(key, checked_values, rule)

    trials = [_build_trial(block, keys, cell) for cell in _some_cells(block, keys)]
    market, _ = trials[0]
    decisions = tuple(names_of(market.decisions))
    _refuse_unknown_decisions(block, decision_keys, decisions)
    form = Form(keys.plugin, keys.rules, decisions, tuple(market.stored_names()))
    plugins.add(labels, form, trials)
    return replace(checked, block=block)
