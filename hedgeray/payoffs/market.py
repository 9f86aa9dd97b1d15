"""A general market: a payoff and a demand rate with their parameters, an asset and a horizon."""

import inspect
import keyword
import math
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.payoffs.base import Payoff, defines, linear_rate
from hedgeray.payoffs.usercode.inspection import blamed, origin, plain

Rate = Callable[..., Any]
Shapes = tuple[tuple[str, tuple[int, ...]], ...]
"""Names, each with the shape of its numbers."""


def numbered(name: str, shape: tuple[int, ...]) -> list[str]:
    """The names of an array's entries, such as `cost_2` or `price_slope_1_2`."""
    return [name + "".join(f"_{i + 1}" for i in index) for index in np.ndindex(shape)]


def names_of(shapes: Shapes) -> list[str]:
    return [entry for name, shape in shapes for entry in numbered(name, shape)]


@cache
def record_type(shapes: Shapes) -> Any:
    return namedtuple("Record", [name for name, _ in shapes])


def unpacked(shapes: Shapes, row: Floats) -> Any:
    """A flat row as a named tuple of numbers and tuples, which is how a payoff sees it."""
    entries = iter(row.tolist())

    def taken(shape: tuple[int, ...]) -> Any:
        return tuple(taken(shape[1:]) for _ in range(shape[0])) if shape else next(entries)

    return record_type(shapes)(*(taken(shape) for _, shape in shapes))


def _packed(values: Mapping[str, Any], what: str) -> tuple[Shapes, Floats]:
    arrays = {}
    for name, value in values.items():
        if not isinstance(name, str) or not _is_name(name):
            raise InputError(f"{name!r} cannot name a {what}: use a plain Python name.")
        try:
            arrays[name] = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The {what} {name} must be numbers, not {value!r}.") from None
        if arrays[name].size == 0:
            raise InputError(f"The {what} {name} is empty.")
    shapes = tuple((name, array.shape) for name, array in arrays.items())
    return shapes, np.concatenate([np.empty(0), *(array.ravel() for array in arrays.values())])


def _bound(given: Any, end: float) -> Any:
    return np.where(np.equal(given, np.array(None)), end, given).tolist()


def _is_name(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("_")


def check_payoff_type(kind: Any) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Payoff)):
        raise InputError(f"{origin(kind)} is not a subclass of hedgeray.Payoff.")
    for method in ("decisions", "value", "gradient"):
        if not defines(kind, method):
            raise InputError(f"{origin(kind)} has no method `{method}`.")


def rule_of(kind: type[Payoff], name: str) -> Parameter:
    """What a payoff says of one of its parameters."""
    declared = (getattr(base, "__dataclass_fields__", {}).get(name) for base in kind.__mro__)
    rules = (
        field.metadata["parameter"]
        for field in declared
        if field and field.metadata.get("parameter")
    )
    unnamed = Parameter(f"{name.replace('_', ' ').capitalize()}; a parameter of the payoff.")
    rule: Parameter = next(rules, unnamed)
    return replace(rule, whole=rule.whole or kind.__dataclass_fields__[name].type in (int, "int"))


def rate_defaults(rate: Any) -> dict[str, Any]:
    """A demand rate's own parameters, with `inspect.Parameter.empty` if one has no default."""
    rate = plain(rate)
    taken = list(inspect.signature(rate).parameters.values()) if inspect.isfunction(rate) else []
    if len(taken) < 3 or any(each.kind != each.POSITIONAL_OR_KEYWORD for each in taken):
        raise InputError(
            f"{origin(rate)} is no demand rate. Write a function of (x, intercept, asset_slope), "
            "followed by any parameters of its own."
        )
    return {each.name: each.default for each in taken[3:]}


@dataclass(frozen=True, eq=False)
class GeneralMarket:
    """It is checked when it is made, without compiling anything."""

    payoff: Payoff
    asset: Asset
    horizon: float = Market.horizon
    rate: Rate = linear_rate
    rate_values: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        Market.declared()["horizon"].check("horizon", self.horizon)
        check_payoff_type(type(self.payoff))
        for name, _ in self.parameters[0]:
            for value in np.ravel(getattr(self.payoff, name)):
                rule_of(type(self.payoff), name).check(name, value)
        if np.linalg.eigvalsh(self.covariance)[0] < -1e-12 * self.covariance.max():
            raise InputError(f"correlation={self.payoff.correlation}: no noises can have these.")
        for name, low, high in zip(names_of(self.decisions), *self.bounds, strict=True):
            if not (low <= high and low < math.inf and high > -math.inf):
                where = origin(type(self.payoff).decisions)
                raise InputError(f"{where}: {name} cannot lie between {low:g} and {high:g}.")

    @cached_property
    def parameters(self) -> tuple[Shapes, Floats]:
        payoff = self.payoff
        return _packed({f.name: getattr(payoff, f.name) for f in fields(payoff)}, "parameter")

    @cached_property
    def demands(self) -> Floats:
        """Rows of each market size's intercept, asset slope and noise."""
        given = self.payoff.intercept, self.payoff.asset_slope, self.payoff.noise
        shape = np.shape(given[0])
        if len(shape) > 1 or any(np.shape(each) not in (shape, ()) for each in given):
            raise InputError("asset_slope and noise need one value, or one for each intercept.")
        return np.array(np.broadcast_arrays(*given), dtype=float).reshape(3, -1)

    @cached_property
    def covariance(self) -> Floats:
        """Of the noise over the whole period."""
        noise, given = self.demands[2], np.asarray(self.payoff.correlation, dtype=float)
        matrix = given if given.ndim else np.where(np.eye(len(noise)), 1.0, given)
        square = matrix.shape == (len(noise),) * 2
        if not (square and np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1)):
            raise InputError(
                f"correlation must be one number, or a symmetric {len(noise)} × {len(noise)} "
                "matrix with ones on its diagonal."
            )
        return np.asarray(matrix * np.outer(noise, noise) * self.horizon)

    @cached_property
    def _box(self) -> tuple[Shapes, Floats]:
        method = type(self.payoff).decisions
        with blamed(method):
            given = self.payoff.decisions()
        named = given.items() if isinstance(given, Mapping) else ()
        pairs = {name: np.array(bounds, dtype=object) for name, bounds in named}
        if not pairs or any(pair.shape[-1:] != (2,) for pair in pairs.values()):
            example = '{"price": (0, None), "stock": [(0, 10), (0, 20)]}'
            raise InputError(f"{origin(method)} must return names and bounds, as in {example}.")
        with blamed(method):
            (shapes, low), (_, high) = (
                _packed(
                    {name: _bound(pair[..., side], end) for name, pair in pairs.items()}, "decision"
                )
                for side, end in enumerate((-math.inf, math.inf))
            )
        return shapes, np.array([low, high])

    @property
    def decisions(self) -> Shapes:
        return self._box[0]

    @property
    def bounds(self) -> Floats:
        """A row of lower bounds and a row of upper ones."""
        return self._box[1]

    def derived(self, point: Floats) -> tuple[Shapes, Floats]:
        with blamed(type(self.payoff).derived):
            return _packed(self.payoff.derived(unpacked(self.decisions, point)), "result")

    def inner_point(self) -> Floats:
        """Some decision off the bounds."""
        low, high = self.bounds
        with np.errstate(invalid="ignore"):
            room = np.minimum((high - low) / 2, 1.0)
        return np.asarray(np.clip(1.0, low + room, high - room))

    def stored_names(self) -> Iterator[str]:
        """The decisions, and then what follows from them."""
        yield from names_of(self.decisions)
        yield from names_of(self.derived(self.inner_point())[0])
