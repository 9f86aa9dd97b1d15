"""A fit's error as the keys under a config's heading `fit`, and back.

`estimates` repeats the values that the error belongs to. A field that a cell has otherwise, by an
edit or an override, is the user's own, and is not drawn.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from hedgeray.calibrate.asset_error import AssetError, ReversionError
from hedgeray.calibrate.car_error import FITTED, CarError
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.history.series import Source
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car

Fitted = TypeVar("Fitted", bound=Asset)
FITTED_NAME = "fitted"
"""What a sweep calls a fitted car or asset that has no file."""
Record = Mapping[str, Any]
"""By dotted key, such as `errors.cost`."""
_NUMBER = Parameter("An estimate.")
_SIZE = Parameter("A standard error, or a price.", at_least=0)
_CORRELATION = Parameter("A correlation.", at_least=-1, at_most=1)


def with_record(asset: Fitted, error: AssetError, source: Source) -> Fitted:
    """The asset, with all that its config would hold under `fit`."""
    record = {"prices": source.series_name(), **asset_record(asset, error)}
    return replace(asset, name=FITTED_NAME, fit=record)


def asset_record(asset: Asset, error: AssetError) -> dict[str, object]:
    estimates = {name: value for name, value in asdict(asset).items() if name != "x0"}
    return {"estimates": estimates, **asdict(error)}


def car_record(car: Car, error: CarError | None) -> dict[str, object]:
    if error is None:
        return {}
    correlations: dict[str, dict[str, float]] = {}
    for (row, one), (column, other) in combinations(enumerate(error.names), 2):
        correlations.setdefault(one, {})[other] = float(error.correlations[row, column])
    return {
        "estimates": {name: getattr(car, name) for name in error.names},
        "errors": dict(zip(error.names, error.errors.tolist(), strict=True)),
        "correlations": correlations,
        "mean_price": error.mean_price,
    }


def _number(group: str, record: Record, name: str, rule: Parameter) -> float:
    key = f"{group}.fit.{name}"
    if name not in record:
        raise InputError(f"{key} is missing.")
    return rule.check(key, record[name])


def estimates_in(group: str, record: Record) -> dict[str, float]:
    """By the field's name. A record of no error has none."""
    keys = [key for key in record if key.startswith("estimates.")]
    return {key.removeprefix("estimates."): _number(group, record, key, _NUMBER) for key in keys}


def asset_error_in(record: Record) -> AssetError:
    kind = ReversionError if "estimates.kappa" in record else AssetError
    rules = kind.declared()
    return kind(**{name: _number("asset", record, name, rules[name]) for name in rules})


def car_error_in(record: Record) -> CarError:
    names = [name for name in FITTED if f"estimates.{name}" in record]
    errors = [_number("car", record, f"errors.{name}", _SIZE) for name in names]
    correlations = np.eye(len(names))
    for (row, one), (column, other) in combinations(enumerate(names), 2):
        value = _number("car", record, f"correlations.{one}.{other}", _CORRELATION)
        correlations[row, column] = correlations[column, row] = value
    mean_price = _number("car", record, "mean_price", _SIZE)
    return CarError(names, np.array(errors), correlations, mean_price)
