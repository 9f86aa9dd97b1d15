"""Join one composed config with the sweep's factors, and check every cell that this makes."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from typing import Any

import numpy as np
from omegaconf import OmegaConf
from omegaconf.errors import InterpolationToMissingValueError, OmegaConfBaseException

from hedgeray.config.compose import GROUPS, flatten
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameter, Parameters
from hedgeray.design.cells import Labels
from hedgeray.design.design import Block, Columns
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.studies.study import Study

Choices = Mapping[str, str | None]
"""The option of each config group, if one was chosen."""


def groups_of(study: Study, *assets: type[Asset]) -> tuple[type[Parameters], ...]:
    """The typed groups whose fields are a study's numeric keys."""
    by_asset = (group_for(asset) for asset in assets for group_for in study.asset_options)
    return (Car, *assets, Market, Sim, Target, *study.options, *by_asset)


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        *parents, leaf = key.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = value
    return tree


def _resolved(config: Mapping[str, Any], swept: set[str]) -> dict[str, Any]:
    """Resolve interpolations. None may read an axis, which has no single value."""
    if not any(isinstance(value, str) and "${" in value for value in config.values()):
        return dict(config)
    try:
        tree: Any = OmegaConf.to_container(
            OmegaConf.create(nest({**config, **dict.fromkeys(swept, "???")})), resolve=True
        )
    except InterpolationToMissingValueError as error:
        raise InputError(
            f"{error.full_key} refers to a key that is an axis or has no value. "
            "To vary two keys together, list both and zip them."
        ) from None
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    return {key: config.get(key) if key in swept else value for key, value in flatten(tree)}


def _distinct(factor: dict[str, Floats]) -> Columns:
    """A factor without its repeated rows, in its own order."""
    rows = np.column_stack(list(factor.values())) + 0.0
    if len(rows) == 1:
        return factor
    as_bytes = rows.view(f"V{rows.itemsize * len(factor)}" if len(factor) > 1 else np.int64)
    kept = np.sort(np.unique(as_bytes[:, 0], return_index=True)[1])
    return {key: values[kept] for key, values in factor.items()}


def _narrowest_margin(factors: Sequence[Columns]) -> dict[str, float]:
    """The car of the cell whose salvage value comes closest to its cost."""
    car: dict[str, float] = {}
    for factor in factors:
        row = int(np.argmax(factor.get("car.salvage", 0.0) - factor.get("car.cost", 0.0)))
        car |= {key[4:]: float(v[row]) for key, v in factor.items() if key.startswith(Car.prefix)}
    return car


class BlockMaker:
    """Makes the block of one choice of config groups. `own` keys take the place of the car's."""

    _text_keys: tuple[str, ...] = ("asset.model", "sim.engine")

    def __init__(
        self,
        study: Study,
        config: Mapping[str, Any],
        choices: Choices,
        own: Mapping[str, Parameter] | None = None,
    ) -> None:
        self._study, self._choices = study, choices
        for group in config.keys() & set(GROUPS):
            raise InputError(f"Choose {group}={config[group]} under `axes` or `defaults`.")
        model = config.get("asset.model", "gbm" if "asset.mu" in config else "eou")
        if not isinstance(model, str) or model not in ASSET_MODELS:
            raise unknown("asset.model", model, ASSET_MODELS)
        self._model, groups = model, groups_of(study, ASSET_MODELS[model])
        self.rules = {g.prefix + name: rule for g in groups for name, rule in g.declared().items()}
        fields = {g.prefix + name: g.field(name) for g in groups for name in g.declared()}
        defaults = {
            key: field.default for key, field in fields.items() if field.default is not MISSING
        }
        self._config = {**defaults, "sim.engine": Sim.engine, **config, "asset.model": model}
        for key in self._config.keys() - {*self.rules, *self._text_keys, *(own or ())}:
            raise unknown("key", key, [*(own or ()), *self.rules])
        if own is not None:
            shared = {k: rule for k, rule in self.rules.items() if not k.startswith(Car.prefix)}
            self.rules = {**own, **shared}

    def make(self, factors: Sequence[Columns]) -> tuple[Block, dict[str, Any]]:
        """The block, and its resolved config without the keys that vary."""
        factors = [{k: v for k, v in factor.items() if k in self.rules} for factor in factors]
        given = {key: values for factor in factors for key, values in factor.items()}
        pinned = {
            key: float(v[0]) for key, v in given.items() if len(v) == 1 and not np.isnan(v[0])
        }
        swept = {key for key, values in given.items() if len(values) > 1}
        config = _resolved(self._config | pinned, swept)
        # Each set of alternatives, and each other key, belongs whole to one factor.
        sets = [*self._study.alternatives]
        sets += [(key,) for key in self.rules if not any(key in keys for keys in sets)]
        filled: list[dict[str, Floats]] = [{} for _ in factors]
        constants: dict[str, Floats] = {}
        for keys in sets:
            owners = [i for i, factor in enumerate(factors) if factor.keys() & set(keys)]
            if len(owners) > 1:
                raise InputError(f"Give only one of {', '.join(k for k in keys if k in given)}.")
            into, factor = (filled[owners[0]], factors[owners[0]]) if owners else (constants, {})
            into |= self._fill(keys, factor, config)
        order = {key: rank for rank, keys in enumerate(self._study.alternatives) for key in keys}
        filled.sort(key=lambda factor: min((order.get(key, -1) for key in factor), default=-1))
        whole = (constants, *(_distinct(factor) for factor in filled if factor))
        engine = Sim(engine=config["sim.engine"]).engine
        labels = Labels(self._choices["car"], str(self._choices["asset"]), self._model, engine)
        fixed = {
            key: self.rules[key].check(key, values[0])
            for factor in whole
            for key, values in factor.items()
            if len(values) == 1 and not np.isnan(values[0])
        }
        shown = {key: fixed[key] for key in self.rules if key in fixed}
        text = {key: config[key] for key in self._text_keys if config.get(key)}
        chosen = {group: choice for group, choice in self._choices.items() if choice}
        return self._finish(labels, whole), {"choices": chosen, **nest(shown | text)}

    def _finish(self, labels: Labels, factors: tuple[Columns, ...]) -> Block:
        """Check what no single key's bounds can."""
        Car(**_narrowest_margin(factors))
        return Block(labels, factors)

    def _fill(self, keys: Sequence[str], factor: Columns, config: Mapping[str, Any]) -> Columns:
        """Columns for a set of keys. A row that sets none of them takes the config's value."""
        count = max(map(len, factor.values()), default=1)
        columns = np.array([factor.get(key, np.full(count, np.nan)) for key in keys])
        unset = np.isnan(columns).all(axis=0)
        if unset.any():
            known = [key for key in keys if config.get(key) not in (None, "???")]
            if not known and not self.rules[keys[0]].nullable:
                needed = next((key for key in keys if config.get(key) == "???"), keys[0])
                raise InputError(f"{needed} has no value. Give it one, as in {needed}=...")
            for key in known:
                columns[keys.index(key), unset] = self.rules[key].check(key, config[key])
        if (np.isfinite(columns).sum(axis=0) > 1).any():
            raise InputError(f"Give only one of {', '.join(keys)} for a cell.")
        return dict(zip(keys, columns, strict=True))
