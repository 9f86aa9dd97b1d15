"""How a market is simulated."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.calls import by_keyword
from hedgeray.core.errors import unknown
from hedgeray.core.parameters import Parameters, parameter

ENGINES = ("paired", "nested")


@by_keyword("Sim(rtol=1e-4, seed=0)")
@dataclass(frozen=True, kw_only=True)
class Sim(Parameters):
    """The engine, its tolerance and its seed, and the optional test of the trend.

    Args:
        engine: "paired", or "nested" for the paper's slow procedure.
        rtol: The relative standard error asked of each total risk.
        seed: Of the random numbers.
        mann_whitney: Samples for the Mann-Whitney test of the trend. 0 skips it.

    Example:
        >>> from hedgeray import Sim
        >>> Sim(rtol=1e-4)
        Sim(engine='paired', rtol=0.0001, seed=0, mann_whitney=0)
    """

    prefix: ClassVar[str] = "sim."

    engine: str = "paired"
    rtol: float = parameter(
        "Relative standard error asked of each total risk.", default=1e-3, above=0, at_most=1
    )
    seed: int = parameter(
        "Seed of the random numbers.", default=0, at_least=0, at_most=2**53 - 1, whole=True
    )
    mann_whitney: int = parameter(
        "Samples for the Mann-Whitney test of the trend; 0 skips it. The paper takes 100,000.",
        default=0,
        at_least=0,
        at_most=10**6,
        whole=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.engine not in ENGINES:
            raise unknown("sim.engine", self.engine, ENGINES, key="sim.engine")
