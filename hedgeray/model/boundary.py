"""A search along one input, for where a result crosses a level."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.parameters import Parameters, parameter

ALONG = "boundary.along"
"""Its value is the config key that the search moves."""
OF = "boundary.of"
"""Its value is the column that the search watches."""
LOW = "boundary.low"
HIGH = "boundary.high"


@dataclass(frozen=True, kw_only=True)
class Boundary(Parameters):
    """The level, and the range that is searched."""

    prefix: ClassVar[str] = "boundary."

    level: float = parameter("The level to be crossed, in the unit of `of`.", default=0.0)
    low: float = parameter("Lower end of the range searched, in the unit of `along`.")
    high: float = parameter("Upper end of that range.")
    points: int = parameter(
        "Points of the first scan, with both ends.",
        default=17,
        at_least=2,
        at_most=1000,
        whole=True,
    )
