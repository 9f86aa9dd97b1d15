"""Make one variant's block of cells, and check every cell of it."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass

import numpy as np

from hedgeray.config.advice.spelling import unknown_key
from hedgeray.config.catalogue import GROUPS
from hedgeray.config.dotted import Config, nest
from hedgeray.config.filling import fill, pinned_values, resolve
from hedgeray.config.keys import DESIGN_KEYS, groups_of, rules_of
from hedgeray.config.names import NAME_KEYS, name_of
from hedgeray.config.plugins import CODE_KEYS
from hedgeray.config.variants import Variant
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters
from hedgeray.design.cells import Labels
from hedgeray.design.design import Block, Columns
from hedgeray.design.factors import Rules
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.market import CAR_RECORD, Car
from hedgeray.model.presets import asset_model, void_record
from hedgeray.model.sim import Sim
from hedgeray.studies.study import Study

_TEXT_FIELDS = ("asset.model", "sim.engine", *CODE_KEYS, *NAME_KEYS)


@dataclass(frozen=True)
class CheckedBlock:
    variant: Variant
    block: Block
    rules: Rules
    """The numeric keys that it has a use for."""
    config: Config
    """Its resolved config as a tree, without the keys that vary."""


def _refuse_groups_as_values(config: Config) -> None:
    for group in GROUPS:
        if group in config:
            example = f"`axes: {{{group}: {config[group]}}}`"
            message = f"Choose {group}={config[group]} under `axes` or `defaults`, as in {example}."
            raise InputError(message, key=group)


def _declared_defaults(groups: Sequence[type[Parameters]]) -> Config:
    defaults: Config = {}
    for group in groups:
        for name in group.declared():
            if group.field(name).default is not MISSING:
                defaults[group.prefix + name] = group.field(name).default
    return defaults | {"sim.engine": Sim.engine}


def _refuse_unknown_keys(config: Config, known: Rules) -> None:
    for key in config:
        if key not in known and key not in _TEXT_FIELDS:
            raise unknown_key(key, [*known, *_TEXT_FIELDS, *DESIGN_KEYS])


def _fields_of_car(values: Mapping[str, object]) -> dict[str, object]:
    own = (key for key in values if key.startswith(Car.prefix))
    return {key.removeprefix(Car.prefix): values[key] for key in own}


def _without_void_record(config: Config, variant: Variant, factors: Sequence[Columns]) -> Config:
    """Drop what a file records of a car's fit, if the sweep gives the car another demand."""
    cars = [_fields_of_car(layer.values) for layer in variant.layers]
    fitted = next((car for car in reversed(cars) if car.keys() & CAR_RECORD), {})
    final = _fields_of_car(config | pinned_values(factors))
    void = [name for name in void_record(fitted, final) if final.get(name) == fitted.get(name)]
    return config | {Car.prefix + name: None for name in void}


def _shown_config(variant: Variant, config: Config, block: Block, rules: Rules) -> Config:
    pinned = pinned_values(block.factors)
    # The check gives whole numbers back as integers.
    numbers = {key: rule.check(key, pinned[key]) for key, rule in rules.items() if key in pinned}
    text = {key: config[key] for key in _TEXT_FIELDS if config.get(key)}
    chosen = {group: choice for group, choice in variant.choices.items() if choice}
    return {"choices": chosen, **nest(numbers | text)}


def make_block(variant: Variant, study: Study, product: Rules | None = None) -> CheckedBlock:
    """Check each key by its own rule. The keys of a `product` take the place of the car's."""
    _refuse_groups_as_values(variant.config)
    model = asset_model(variant.config.get("asset.model"), "asset.mu" in variant.config)
    groups = groups_of(study, ASSET_MODELS[model])
    rules = rules_of(groups)
    config = _declared_defaults(groups) | variant.config | {"asset.model": model}
    _refuse_unknown_keys(config, {**rules, **(product or {})})
    if product is not None:
        rules = {**product, **rules_of(group for group in groups if group is not Car)}

    # An axis applies only to the variants that have its key.
    factors = [{key: factor[key] for key in factor if key in rules} for factor in variant.factors]
    config = _without_void_record(resolve(config, factors), variant, factors)
    filled = fill(factors, config, rules, study.alternatives)
    labels = Labels(
        car=name_of("car", config, variant.choices),
        asset=name_of("asset", config, variant.choices),
        asset_model=model,
        engine=Sim(engine=config["sim.engine"]).engine,
    )
    block = Block(labels, filled)
    return CheckedBlock(variant, block, rules, _shown_config(variant, config, block, rules))


def _check_margins(factors: Sequence[Columns]) -> None:
    """Every salvage value is below its cost if that holds where the two come closest."""
    closest: dict[str, float] = {}
    for factor in factors:
        row = np.argmax(factor.get("car.salvage", 0.0) - factor.get("car.cost", 0.0))
        for key, values in factor.items():
            if key.startswith(Car.prefix) and not np.isnan(values[row]):
                closest[key.removeprefix(Car.prefix)] = float(values[row])
    Car(**closest)


def make_newsvendor_block(variant: Variant, study: Study) -> CheckedBlock:
    checked = make_block(variant, study)
    _check_margins(checked.block.factors)
    return checked
