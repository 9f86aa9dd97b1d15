"""How a market is simulated."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.errors import unknown
from hedgeray.core.parameters import Parameters, parameter

ENGINES = ("paired", "nested")


@dataclass(frozen=True, kw_only=True)
class Sim(Parameters):
    """The engine, its tolerance and its seed, and the optional test of the trend."""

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
