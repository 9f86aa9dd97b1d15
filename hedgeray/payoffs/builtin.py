"""The built-in payoffs: the paper's main model and its two general examples.

Prices are gross, as in the main model; the paper's examples write them net of cost.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hedgeray.core.errors import InputError
from hedgeray.core.parameters import parameter
from hedgeray.payoffs.base import Decisions, Interval, Matrix, Payoff, Vector, as_in_car


def mean_excess(gap: float, variance: float) -> float:
    """E[(gap + noise)⁺], for a normal noise."""
    spread = math.sqrt(variance)
    z = gap / spread
    density = math.exp(-z * z / 2) / math.sqrt(math.tau)
    return gap * math.erfc(-z / math.sqrt(2)) / 2 + spread * density


def sum_over_sizes(
    term: Callable[..., float], payoff: Payoff, q: Decisions, sizes: Vector, covariance: Matrix
) -> float:
    """When compiled, this is written out in full. A loop of over three terms would not be SIMD."""
    return math.fsum(term(payoff, q, sizes, covariance, j) for j in range(len(sizes)))


def _check_margins(cost: float | Vector, salvage: float | Vector) -> None:
    if np.any(np.greater_equal(salvage, cost)):
        raise InputError(f"The salvage value {salvage} must be below the cost {cost}.")


class Newsvendor(Payoff):
    """The main model, H = (P − c)Q − (P − s)(Q + bP − A)⁺, for use with another demand rate.

    Its decisions are `price` and `quantity`, and it derives `vpq`, which is Q + bP.

    Args:
        intercept: The market size at an asset price of zero (A).
        asset_slope: Its change for a unit of the asset's price (B).
        noise: The volatility of its own noise, per √year (σ̃).
        correlation: It has no effect, as there is one market size.
        price_slope: Demand lost for a unit of price (b).
        cost: Of making a unit (c).
        salvage: What an unsold unit fetches (s). It must be below the cost.

    Example:
        >>> from hedgeray import Newsvendor, load_asset, solve_payoff
        >>> firm = Newsvendor(
        ...     intercept=1000, asset_slope=-2, noise=100, price_slope=20, cost=20, salvage=0
        ... )
        >>> round(solve_payoff(firm, load_asset("wti", x0=40)).best_price)
        33
    """

    price_slope: float = as_in_car("price_slope")
    cost: float = as_in_car("cost")
    salvage: float = as_in_car("salvage")

    def __post_init__(self) -> None:
        _check_margins(self.cost, self.salvage)

    def decisions(self) -> Mapping[str, Interval | Sequence[Interval]]:
        return {"price": (self.cost, math.inf), "quantity": (0, math.inf)}

    def value(self, q: Decisions, sizes: Vector) -> float:
        unsold = max(q.quantity + self.price_slope * q.price - sizes[0], 0.0)
        return float((q.price - self.cost) * q.quantity - (q.price - self.salvage) * unsold)

    def gradient(self, q: Decisions, sizes: Vector) -> Vector | float:
        return q.price - self.salvage if q.quantity + self.price_slope * q.price > sizes[0] else 0.0

    def expected(self, q: Decisions, sizes: Vector, covariance: Matrix) -> float:
        unsold = mean_excess(q.quantity + self.price_slope * q.price - sizes[0], covariance[0][0])
        return float((q.price - self.cost) * q.quantity - (q.price - self.salvage) * unsold)

    def derived(self, q: Decisions) -> Mapping[str, float | Vector]:
        return {"vpq": q.quantity + self.price_slope * q.price}


def _vpq(products: "Substitutes", q: Decisions, j: int) -> float:
    vpq: float = q.quantity[j]
    for i in range(len(q.price)):
        vpq += products.price_slope[j][i] * q.price[i]
    return vpq


def _mean_profit(
    products: "Substitutes", q: Decisions, sizes: Vector, covariance: Matrix, j: int
) -> float:
    unsold = mean_excess(_vpq(products, q, j) - sizes[j], covariance[j][j])
    margin = q.price[j] - products.cost[j]
    loss = q.price[j] - products.salvage[j]
    return float(margin * q.quantity[j] - loss * unsold)


class Substitutes(Payoff):
    """J newsvendors, where product j's demand is A_j − Σᵢ γ_ji Pᵢ. Each parameter is a list.

    H = Σⱼ (P_j − c_j)Q_j − (P_j − s_j)(R_j − A_j)⁺,    R_j = Q_j + Σᵢ γ_ji Pᵢ

    Its decisions are `price_j` and `quantity_j`, counted from 1, and it derives each `vpq_j`.

    Args:
        intercept: Each product's market size at an asset price of zero.
        asset_slope: Their changes for a unit of the asset's price.
        noise: The volatilities of their own noises, per √year.
        correlation: Of those noises: one number for every pair, or a matrix.
        price_slope: The matrix γ. Its diagonal is positive, and a substitute's entry is negative.
        cost: Of making a unit of each.
        salvage: What an unsold unit of each fetches. It must be below the cost.

    Example:
        >>> from hedgeray import Substitutes, load_asset, solve_payoff
        >>> pair = Substitutes(
        ...     intercept=[1000, 800],
        ...     asset_slope=[-2, 1],
        ...     noise=[100, 80],
        ...     price_slope=[[20, -2], [-2, 15]],
        ...     cost=[20, 25],
        ...     salvage=[0, 0],
        ... )
        >>> cell = solve_payoff(pair, load_asset("wti", x0=40))
        >>> round(cell.best_price_1), round(cell.best_price_2)
        (36, 44)
    """

    price_slope: Matrix = parameter(
        "Demand for one product lost per unit of another's price (γ).", "units/money"
    )
    cost: Vector = as_in_car("cost")
    salvage: Vector = as_in_car("salvage")

    def __post_init__(self) -> None:
        count = np.size(self.intercept)
        shapes = {"cost": (count,), "salvage": (count,), "price_slope": (count, count)}
        for name, shape in shapes.items():
            if np.shape(getattr(self, name)) != shape:
                size = " × ".join(map(str, shape))
                raise InputError(f"{count} products need {size} values of {name}.")
        if np.any(np.diag(self.price_slope) <= 0):
            raise InputError("Each product's own price_slope, on the diagonal, must be above 0.")
        _check_margins(self.cost, self.salvage)

    def decisions(self) -> Mapping[str, Interval | Sequence[Interval]]:
        return {
            "price": [(cost, math.inf) for cost in self.cost],
            "quantity": [(0, math.inf)] * len(self.cost),
        }

    def value(self, q: Decisions, sizes: Vector) -> float:
        total = 0.0
        for j in range(len(sizes)):
            total += (q.price[j] - self.cost[j]) * q.quantity[j]
            total -= (q.price[j] - self.salvage[j]) * max(_vpq(self, q, j) - sizes[j], 0.0)
        return total

    def gradient(self, q: Decisions, sizes: Vector) -> Vector | float:
        return [
            q.price[j] - self.salvage[j] if _vpq(self, q, j) > sizes[j] else 0.0
            for j in range(len(sizes))
        ]

    def expected(self, q: Decisions, sizes: Vector, covariance: Matrix) -> float:
        return sum_over_sizes(_mean_profit, self, q, sizes, covariance)

    def derived(self, q: Decisions) -> Mapping[str, float | Vector]:
        return {"vpq": [_vpq(self, q, j) for j in range(len(self.cost))]}


def _advertised_profit(firm: "Advertising", q: Decisions, size: float) -> float:
    demand = size * (1 + firm.lift * math.log1p(q.advertising)) - firm.price_slope * q.price
    return float((q.price - firm.cost) * demand - firm.advertising_cost * q.advertising)


class Advertising(Payoff):
    """A make-to-order firm that sets its price P and its advertising level γ.

    H = (P − c)·d − kγ,    d = A·(1 + lift · log(1 + γ)) − bP

    The paper leaves d and k open. These meet its corollary's conditions wherever A > 0.
    Its decisions are `price` and `advertising`.

    Args:
        intercept: The market size at an asset price of zero, before any advertising.
        asset_slope: Its change for a unit of the asset's price.
        noise: The volatility of its own noise, per √year.
        correlation: It has no effect, as there is one market size.
        price_slope: Demand lost for a unit of price (b).
        cost: Of making a unit (c).
        lift: The market's growth for a unit of log(1 + γ).
        advertising_cost: Of a unit of advertising (k).

    Example:
        >>> from hedgeray import Advertising, load_asset, solve_payoff
        >>> firm = Advertising(
        ...     intercept=1000,
        ...     asset_slope=2,
        ...     noise=100,
        ...     price_slope=20,
        ...     cost=20,
        ...     lift=0.01,
        ...     advertising_cost=50,
        ... )
        >>> round(solve_payoff(firm, load_asset("wti", x0=40)).best_advertising, 1)
        2.8
    """

    price_slope: float = as_in_car("price_slope")
    cost: float = as_in_car("cost")
    lift: float = parameter("Growth of the market per unit of log(1 + advertising).", at_least=0)
    advertising_cost: float = parameter("Cost of a unit of advertising (k).", "money", at_least=0)

    def decisions(self) -> Mapping[str, Interval | Sequence[Interval]]:
        return {"price": (self.cost, math.inf), "advertising": (0, math.inf)}

    def value(self, q: Decisions, sizes: Vector) -> float:
        return _advertised_profit(self, q, sizes[0])

    def gradient(self, q: Decisions, sizes: Vector) -> Vector | float:
        return float((q.price - self.cost) * (1 + self.lift * math.log1p(q.advertising)))

    def expected(self, q: Decisions, sizes: Vector, covariance: Matrix) -> float:
        return _advertised_profit(self, q, sizes[0])
