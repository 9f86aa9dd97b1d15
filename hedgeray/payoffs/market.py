"""A general market: a payoff and a demand rate with their parameters, an asset and a horizon."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.caveats.fit import Fit
from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.payoffs.base import Payoff, defines, linear_rate
from hedgeray.payoffs.packing import Packed, Shapes, names_of, pack, unpack
from hedgeray.payoffs.usercode.inspection import blamed, origin, plain

Rate = Callable[..., float]
TOTALS = ("intercept", "asset_slope", "price_slope")
"""The parameters that are totals for a period, and so are rescaled from it."""
_RATE_ARGUMENTS = ("x", "intercept", "asset_slope")


class Demands(NamedTuple):
    """Each field has an entry for each market size."""

    intercept: Floats
    asset_slope: Floats
    noise: Floats


class Bounds(NamedTuple):
    """Each field has an entry for each decision. A fixed decision's two are equal."""

    low: Floats
    high: Floats

    @property
    def movable(self) -> Mask:
        return self.low < self.high

    def inside(self, point: Floats) -> Mask:
        """Which decisions are off their bounds."""
        return (self.low < point) & (point < self.high)

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.low, self.high)


class _Decisions(NamedTuple):
    shapes: Shapes
    bounds: Bounds


def check_payoff_type(kind: object) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Payoff)):
        raise InputError(f"{origin(kind)} is not a subclass of hedgeray.Payoff.")
    for method in ("decisions", "value", "gradient"):
        if not defines(kind, method):
            raise InputError(f"{origin(kind)} has no method `{method}`.")


def _declared_rule(kind: type[Payoff], name: str) -> Parameter:
    """That of the nearest class to declare one, since a subclass may only give a new default."""
    for base in kind.__mro__:
        field = getattr(base, "__dataclass_fields__", {}).get(name)
        if field and "parameter" in field.metadata:
            rule: Parameter = field.metadata["parameter"]
            return rule
    return Parameter(f"{name.replace('_', ' ').capitalize()}; a parameter of the payoff.")


def rule_of(kind: type[Payoff], name: str) -> Parameter:
    """What a payoff says of one of its parameters."""
    rule = _declared_rule(kind, name)
    is_integer = kind.__dataclass_fields__[name].type in (int, "int")
    return replace(rule, whole=rule.whole or is_integer)


def rate_defaults(rate: object) -> dict[str, object]:
    """A demand rate's own parameters, with `inspect.Parameter.empty` if one has no default."""
    rate = plain(rate)
    taken = list(inspect.signature(rate).parameters.values()) if inspect.isfunction(rate) else []
    are_plain = all(each.kind == each.POSITIONAL_OR_KEYWORD for each in taken)
    if len(taken) < len(_RATE_ARGUMENTS) or not are_plain:
        raise InputError(
            f"{origin(rate)} is no demand rate. Write a function of "
            f"({', '.join(_RATE_ARGUMENTS)}), followed by any parameters of its own."
        )
    return {each.name: each.default for each in taken[len(_RATE_ARGUMENTS) :]}


def _or_unbounded(given: object, infinity: float) -> object:
    """A bound, or a list of them, with each None replaced."""
    entries = np.array(given, dtype=object)
    return np.where(np.equal(entries, np.array(None)), infinity, entries).tolist()


def _read_decisions(payoff: Payoff) -> _Decisions:
    method = type(payoff).decisions
    with blamed(method):
        given = payoff.decisions()
    named = given.items() if isinstance(given, Mapping) else ()
    pairs = {name: np.array(bounds, dtype=object) for name, bounds in named}
    if not pairs or any(pair.shape[-1:] != (2,) for pair in pairs.values()):
        example = '{"price": (0, None), "stock": [(0, 10), (0, 20)]}'
        raise InputError(f"{origin(method)} must return names and bounds, as in {example}.")
    with blamed(method):
        lows = {name: _or_unbounded(pair[..., 0], -math.inf) for name, pair in pairs.items()}
        highs = {name: _or_unbounded(pair[..., 1], math.inf) for name, pair in pairs.items()}
        low = pack(lows, "decision")
        high = pack(highs, "decision")
    return _Decisions(low.shapes, Bounds(low.values, high.values))


@dataclass(frozen=True, eq=False)
class GeneralMarket:
    """It is checked when it is made, without compiling anything."""

    payoff: Payoff
    asset: Asset
    horizon: float = Market.horizon
    rate: Rate = linear_rate
    rate_values: tuple[float, ...] = ()
    fit: Fit = Fit()  # noqa: RUF009

    def __post_init__(self) -> None:
        Market.declared()["horizon"].check("horizon", self.horizon)
        check_payoff_type(type(self.payoff))
        for name, _ in self.parameters.shapes:
            for value in np.ravel(getattr(self.payoff, name)):
                rule_of(type(self.payoff), name).check(name, value)
        if np.linalg.eigvalsh(self.covariance).min() < -1e-12 * self.covariance.max():
            raise InputError(f"correlation={self.payoff.correlation}: no noises can have these.")
        for name, low, high in zip(names_of(self.decisions), *self.bounds, strict=True):
            if not (low <= high and low < math.inf and high > -math.inf):
                where = origin(type(self.payoff).decisions)
                raise InputError(f"{where}: {name} cannot lie between {low:g} and {high:g}.")

    def rescaled(self) -> "GeneralMarket":
        """The same market, with its totals stated for the horizon. The solver takes only such."""
        if self.fit.period is None or self.fit.period == self.horizon:
            return self
        share = self.horizon / self.fit.period
        totals = {
            name: (share * np.array(getattr(self.payoff, name))).tolist()
            for name, _ in self.parameters.shapes
            if name in TOTALS
        }
        with blamed(type(self.payoff)):
            payoff = replace(self.payoff, **totals)
        stated = replace(self, payoff=payoff, fit=self.fit._replace(period=self.horizon))
        if not np.allclose(stated._some_rates(), share * self._some_rates(), equal_nan=True):
            raise InputError(
                f"{origin(self.rate)} does not double when intercept and asset_slope do, so no "
                "period can rescale it. Give none, and state the parameters for the horizon."
            )
        return stated

    def _some_rates(self) -> Floats:
        """Each market size's demand rate, at prices about the first."""
        prices = self.asset.x0 * np.array([0.5, 1, 2])
        sizes = list(zip(self.demands.intercept, self.demands.asset_slope, strict=True))
        with blamed(self.rate):
            return np.array([self.rate(x, *s, *self.rate_values) for x in prices for s in sizes])

    @cached_property
    def parameters(self) -> Packed:
        values = {field.name: getattr(self.payoff, field.name) for field in fields(self.payoff)}
        return pack(values, "parameter")

    @cached_property
    def demands(self) -> Demands:
        given = (self.payoff.intercept, self.payoff.asset_slope, self.payoff.noise)
        shape = np.shape(self.payoff.intercept)
        if len(shape) > 1 or any(np.shape(each) not in (shape, ()) for each in given):
            raise InputError("asset_slope and noise need one value, or one for each intercept.")
        return Demands(*(np.full(shape, each, dtype=float).ravel() for each in given))

    @cached_property
    def covariance(self) -> Floats:
        """Of the noise over the whole period."""
        noise = self.demands.noise
        count = len(noise)
        given = np.asarray(self.payoff.correlation, dtype=float)
        matrix = given if given.ndim else np.where(np.eye(count), 1.0, given)
        is_square = matrix.shape == (count, count)
        if not (is_square and np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1)):
            raise InputError(
                f"correlation must be one number, or a symmetric {count} × {count} "
                "matrix with ones on its diagonal."
            )
        return np.asarray(matrix * np.outer(noise, noise) * self.horizon)

    @cached_property
    def _decisions(self) -> _Decisions:
        return _read_decisions(self.payoff)

    @property
    def decisions(self) -> Shapes:
        return self._decisions.shapes

    @property
    def bounds(self) -> Bounds:
        return self._decisions.bounds

    def derived(self, point: Floats) -> Packed:
        with blamed(type(self.payoff).derived):
            return pack(self.payoff.derived(unpack(self.decisions, point)), "result")

    def inner_point(self) -> Floats:
        """Some decision off the bounds."""
        low, high = self.bounds
        with np.errstate(invalid="ignore"):
            room = np.minimum((high - low) / 2, 1.0)
        return np.asarray(np.clip(1.0, low + room, high - room))

    def stored_names(self) -> list[str]:
        """The decisions, and then what follows from them."""
        return names_of(self.decisions + self.derived(self.inner_point()).shapes)
