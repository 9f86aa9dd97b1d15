"""How a hedge is traded in a backtest, and how the true asset differs from the hedger's."""

from dataclasses import dataclass, make_dataclass
from functools import cache
from typing import ClassVar

from hedgeray.core.parameters import Parameters, optional, parameter
from hedgeray.model.asset import Asset

STRATEGIES = ("optimal", "mitigation", "none")
PERCENTILES = (1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99)
"""Where the distribution of a strategy's outcomes is recorded."""
TRUTH = "backtest.truth."


@dataclass(frozen=True, kw_only=True)
class Backtest(Parameters):
    """The size of the sample, and the terms of trading."""

    prefix: ClassVar[str] = "backtest."

    paths: int = parameter(
        "Simulated paths.", default=200_000, at_least=100, at_most=4_000_000, whole=True
    )
    rebalancings: int = parameter(
        "Rebalancings over the horizon: `trades`, if that is set.",
        default=21,
        at_least=1,
        at_most=10_000,
        whole=True,
    )
    trading_cost: float = parameter(
        "Trading cost. It is a share of the money traded.", default=0.0, at_least=0, at_most=1
    )
    position_limit: float | None = optional(
        "The most money in the investment position, over `nv_profit`. Null for no limit.",
        at_least=0,
    )


@cache
def truth_of(model: type[Asset]) -> type[Parameters]:
    """The group `backtest.truth`: an asset model's own fields, each of them optional."""
    fields = []
    for name, rule in model.declared().items():
        meaning = f"True {name}. Null if it is the hedger's."
        bounds = {"above": rule.above, "at_least": rule.at_least, "at_most": rule.at_most}
        fields.append((name, float | None, optional(meaning, rule.unit, **bounds)))
    return make_dataclass(
        f"True{model.__name__}",
        fields,
        bases=(Parameters,),
        namespace={"prefix": TRUTH},
        frozen=True,
    )
