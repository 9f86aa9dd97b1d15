"""General payoffs H(q, A): decisions q, and J market sizes that one asset moves.

    A_j = (mean of rate_j(X) over [0, T]) + noise_j,    Cov(noise_i, noise_j) = σ̃_i σ̃_j ρ_ij T

The rate is A + B·X unless the user gives another.
Source: Wang, Yao and Zhang, "General Operational Payoff Functions".
"""
# ruff: noqa: RUF009

import functools
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field
from typing import Any, Protocol, dataclass_transform

import numpy as np

from hedgeray.caveats.fit import Fit
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import parameter
from hedgeray.model.market import Car

Vector = Sequence[float]
Matrix = Sequence[Vector]
Interval = tuple[float | None, float | None]
"""A decision's lowest and highest values. None is no bound."""
KEPT_FIT = "_fit"
"""The attribute in which a payoff that was built from cars keeps their record."""


class Decisions(Protocol):
    """A named tuple of a payoff's decisions. Each is a number, or a tuple of them."""

    def __getattr__(self, name: str) -> Any: ...


def as_in_car(name: str) -> Any:
    """Declare a parameter with the meaning and bounds of a car's field."""
    return field(metadata=Car.field(name).metadata)


def _as_tuples(value: object) -> object:
    """Lists and arrays as tuples, which Numba and dataclasses both prefer."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value


def _shared_fit(fields: Mapping[str, object]) -> Fit:
    """From a value of each field, or one for each car: the prices that all their fits cover."""
    known = {
        name: [each for each in np.array(fields.get(name), dtype=object).flat if each is not None]
        for name in Fit._fields
    }
    if known["period"]:
        raise InputError("A payoff takes no period. Give it to solve_payoff, as in period=1/12.")
    return Fit(
        fitted_period=min(known["fitted_period"], default=None),
        fitted_low=max(known["fitted_low"], default=None),
        fitted_high=min(known["fitted_high"], default=None),
    )


def _accept_a_whole_car(kind: type["Payoff"]) -> None:
    """Let `kind(**asdict(car))` set aside the fields of a car that are no parameters."""
    build = kind.__init__
    foreign = Fit._fields - kind.__dataclass_fields__.keys()

    @functools.wraps(build)
    def build_from_own(self: "Payoff", **given: Any) -> None:
        set_aside = {name: given.pop(name) for name in foreign if name in given}
        build(self, **given)
        if set_aside:
            setattr(self, KEPT_FIT, _shared_fit(set_aside))

    kind.__init__ = build_from_own  # type: ignore[method-assign]


@dataclass_transform(kw_only_default=True)
@dataclass(kw_only=True, eq=False)
class Payoff:
    """What a firm earns from its decisions. Subclass it; annotated attributes are parameters.

    A parameter is a number, or a list or matrix of them. A list of intercepts makes as many market
    sizes. Numba compiles `value`, `gradient` and `expected`. In those, `self` has only the
    parameters, `q` has the decisions by name, and every list is a tuple.

    A subclass defines `decisions`, `value` and `gradient`, and may define `expected` and `derived`.

    Args:
        intercept: The market size at an asset price of zero (A), or a list of them.
        asset_slope: Its change for a unit of the asset's price (B). One value, or one for each.
        noise: The volatility of its own noise, per √year (σ̃). One value, or one for each.
        correlation: Of the sizes' noises: one number for every pair, or a matrix.

    Example:
        >>> from hedgeray import Payoff, load_asset, solve_payoff
        >>> class Stock(Payoff):
        ...     price: float
        ...     cost: float
        ...
        ...     def decisions(self):
        ...         return {"stock": (0, None)}
        ...
        ...     def value(self, q, sizes):
        ...         return self.price * min(sizes[0], q.stock) - self.cost * q.stock
        ...
        ...     def gradient(self, q, sizes):
        ...         return self.price if sizes[0] < q.stock else 0.0
        >>> shop = Stock(intercept=1000, asset_slope=0, noise=100, price=10, cost=5)
        >>> round(solve_payoff(shop, load_asset("wti")).best_stock)
        1000
    """

    # Whether these are numbers or lists is for each subclass to say.
    intercept: Any = as_in_car("intercept")
    asset_slope: Any = as_in_car("asset_slope")
    noise: Any = as_in_car("noise")
    correlation: Any = parameter(
        "Correlation of the market sizes' noises (ρ).", default=0.0, at_least=-1, at_most=1
    )

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls) and "__dataclass_fields__" not in vars(cls):
            raise InputError(f"{cls.__name__} needs no __init__. Annotate its parameters instead.")
        annotations = inspect.get_annotations(cls)
        # A value for an inherited parameter counts, whether or not it is annotated again.
        for name in vars(cls).keys() & cls.__dataclass_fields__.keys():
            annotations.setdefault(name, cls.__dataclass_fields__[name].type)
        cls.__annotations__ = annotations
        for name in annotations.keys() & vars(cls).keys():
            given = vars(cls)[name]
            if isinstance(given, Field):
                given.default = _as_tuples(given.default)
            else:
                setattr(cls, name, _as_tuples(given))
        dataclass(cls, kw_only=True, eq=False)
        _accept_a_whole_car(cls)

    def decisions(self) -> Mapping[str, Interval | Sequence[Interval]]:
        """Name the decisions, and bound them.

        Returns:
            Each decision's (low, high), where None is no bound. A list of pairs makes a list.
        """
        raise NotImplementedError

    def value(self, q: Decisions, sizes: Vector) -> float:
        """The payoff. It must be continuous in the sizes, and may have kinks.

        Args:
            q: The decisions, by name.
            sizes: The market sizes at the end of the period.

        Returns:
            What the firm earns.
        """
        raise NotImplementedError

    def gradient(self, q: Decisions, sizes: Vector) -> Vector | float:
        """The slope of `value`.

        Args:
            q: The decisions, by name.
            sizes: The market sizes at the end of the period.

        Returns:
            Its derivative in each market size. For one size, a number will do.
        """
        raise NotImplementedError

    def expected(self, q: Decisions, sizes: Vector, covariance: Matrix) -> float:
        """Optional, for speed: integrate the noise out of `value`.

        Args:
            q: The decisions, by name.
            sizes: The means of the market sizes.
            covariance: That of the normal noise which is added to them.

        Returns:
            The mean payoff.
        """
        raise NotImplementedError

    def derived(self, q: Decisions) -> Mapping[str, float | Vector]:
        """Optional: more numbers to store.

        Args:
            q: The decisions, by name.

        Returns:
            Numbers that follow from them, by name.
        """
        return {}


def defines(kind: type[Payoff], method: str) -> bool:
    return getattr(kind, method) is not getattr(Payoff, method)


def linear_rate(x: float, intercept: float, asset_slope: float) -> float:
    """The paper's demand rate: a period's market size, were the asset's price to stay at x."""
    return intercept + asset_slope * x
