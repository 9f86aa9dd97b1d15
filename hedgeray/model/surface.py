"""A decision at which to evaluate B(m, P, R)."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.parameters import Parameters, parameter


@dataclass(frozen=True, kw_only=True)
class Surface(Parameters):
    """A decision, given outright or as offsets from the cell's hedged optimum."""

    prefix: ClassVar[str] = "surface."

    price: float | None = parameter(
        "Price P. Null for an offset from an optimum that is undefined.", "money", None, at_least=0
    )
    vpq: float | None = parameter("VPQ R. Null likewise.", "units", None, at_least=0)
    price_offset: float | None = parameter(
        "P less the optimal price, over sd(A_T) / 2b. Null if P was given.", default=None
    )
    vpq_offset: float | None = parameter(
        "R less the optimal VPQ, over sd(A_T). Null if R was given.", default=None
    )
