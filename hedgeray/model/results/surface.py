"""The least variance B(m, P, R) at a given decision."""

from typing import Any

from hedgeray.core.columns import Role
from hedgeray.core.records import result, standard_error
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.outcome import Outcome
from hedgeray.model.surface import Surface


def _input(name: str) -> Any:
    """A decision may be given as an offset, so only the solver knows all four of these."""
    rule = Surface.declared()[name]
    return result(rule.meaning, rule.unit, role=Role.INPUT)


class SurfaceResult(Outcome):
    m: float | None = FrontierResult.m
    price: float | None = _input("price")
    vpq: float | None = _input("vpq")
    price_offset: float | None = _input("price_offset")
    vpq_offset: float | None = _input("vpq_offset")
    quantity: float | None = result("Quantity Q = R − bP.", "units")
    feasible: bool | None = result("Whether P ≥ c and Q ≥ 0.")
    v0: float | None = result("Risk-neutral mean payoff V₀. Null unless feasible.", "money")
    variance: float | None = result("The least variance B(m, P, R) of any hedge.", "money²")
    variance_se: float | None = standard_error()
    investment_variance: float | None = result("B's first term, (m − V₀)² / S².", "money²")
    unhedgeable_variance: float | None = result("B's second term, σ̃²(P − s)² ψ(R).", "money²")
