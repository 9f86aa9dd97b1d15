"""Give every numeric key a column: from the factor that varies it, or else from the config."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from omegaconf import OmegaConf
from omegaconf.errors import InterpolationToMissingValueError, OmegaConfBaseException

from hedgeray.config.advice.values import check_not_text
from hedgeray.config.dotted import Config, flatten, nest
from hedgeray.config.numbers import divide
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.design.design import Columns, without_repeats
from hedgeray.design.factors import Rules

REQUIRED = "???"
"""Hydra's mark for a value that the user must give."""
KeySet = tuple[str, ...]
"""Keys of which a cell sets at most one, such as the kinds of target. Most keys stand alone."""


def pinned_values(factors: Sequence[Columns]) -> dict[str, float]:
    """The keys that have one value in every cell."""
    return {
        key: float(values[0])
        for factor in factors
        for key, values in factor.items()
        if len(values) == 1 and not np.isnan(values[0])
    }


def resolve(config: Config, factors: Sequence[Columns]) -> Config:
    """Resolve interpolations. They may read a pinned key, but no key that varies."""
    config = config | pinned_values(factors)
    if not any(isinstance(value, str) and "${" in value for value in config.values()):
        return config
    varying = [key for factor in factors for key, values in factor.items() if len(values) > 1]
    hidden = config | dict.fromkeys(varying, REQUIRED)
    try:
        tree = OmegaConf.to_container(OmegaConf.create(nest(hidden)), resolve=True)
    except InterpolationToMissingValueError as error:
        raise InputError(
            f"{error.full_key} refers to a key that is an axis or has no value. "
            "To vary two keys together, list both and zip them.",
            key=error.full_key,
        ) from None
    except OmegaConfBaseException as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"{error.full_key}: {problem}", key=error.full_key) from None
    resolved = {key: divide(value) for key, value in flatten(cast(Config, tree)).items()}
    return resolved | {key: config.get(key) for key in varying}


def _configured_values(keys: KeySet, config: Config, rules: Rules) -> dict[str, float]:
    """What the config gives to a set of keys."""
    given = [key for key in keys if config.get(key) not in (None, REQUIRED)]
    if not given and not rules[keys[0]].nullable:
        required = [key for key in keys if config.get(key) == REQUIRED]
        key = required[0] if required else keys[0]
        raise InputError(f"{key} has no value. Give it one, as in {key}=...", key=key)
    for key in given:
        check_not_text(key, config[key])
    return {key: rules[key].check(key, config[key]) for key in given}


def _fill_set(keys: KeySet, factor: Columns, config: Config, rules: Rules) -> dict[str, Floats]:
    """Columns for a set of keys. A row that sets none of them takes the config's value."""
    length = max(map(len, factor.values()), default=1)
    table = np.array([factor.get(key, np.full(length, np.nan)) for key in keys])
    columns = dict(zip(keys, table, strict=True))
    unset_rows = np.isnan(table).all(axis=0)
    if unset_rows.any():
        for key, value in _configured_values(keys, config, rules).items():
            columns[key][unset_rows] = value
    keys_set = np.isfinite(table).sum(axis=0)
    if keys_set.max() > 1:
        raise InputError(f"Give only one of {', '.join(keys)} for a cell.")
    return columns


def _owner_of(keys: KeySet, factors: Sequence[Columns]) -> int | None:
    """Which factor varies a set of keys. The set belongs to it whole."""
    owners = [place for place, factor in enumerate(factors) if factor.keys() & set(keys)]
    if len(owners) > 1:
        given = [key for key in keys if any(key in factor for factor in factors)]
        raise InputError(f"Give only one of {', '.join(given)}.")
    return owners[0] if owners else None


def fill(
    factors: Sequence[Columns], config: Config, rules: Rules, alternatives: Sequence[KeySet]
) -> tuple[Columns, ...]:
    """A factor of constants, and then the given factors, the slowest to vary first.

    Those that hold only alternatives, such as the targets, come last and in that order.
    """
    rank = {key: place for place, keys in enumerate(alternatives) for key in keys}
    lone_keys = [(key,) for key in rules if key not in rank]
    constants: dict[str, Floats] = {}
    filled: list[dict[str, Floats]] = [{} for _ in factors]
    for keys in (*alternatives, *lone_keys):
        owner = _owner_of(keys, factors)
        if owner is None:
            constants |= _fill_set(keys, {}, config, rules)
        else:
            filled[owner] |= _fill_set(keys, factors[owner], config, rules)
    varying = [without_repeats(factor) for factor in filled if factor]
    varying.sort(key=lambda factor: min(rank.get(key, -1) for key in factor))
    return constants, *varying
