"""Intervals, and the Sobol or Latin-hypercube sample that makes one factor of them all."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameters, parameter
from hedgeray.design.factors import MAX_AXIS, Factor, Rules

_METHODS = ("sobol", "lhs")


@dataclass(frozen=True)
class Interval:
    """The range from which one key's values are sampled, not yet checked."""

    key: str
    text: str
    """As the user wrote it."""
    low: float
    high: float
    log: bool = False
    """Whether the logarithm is sampled evenly, and not the value."""

    def check(self, rules: Rules) -> None:
        if self.key not in rules or rules[self.key].whole:
            raise self._refusal("this key cannot be sampled. List its values")
        rules[self.key].check(self.key, self.low)
        rules[self.key].check(self.key, self.high)
        if self.low >= self.high:
            raise self._refusal("it is empty")
        if self.log and self.low <= 0:
            raise self._refusal("a log interval must be above 0")

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.key}={self.text}: {reason}.", key=self.key)

    def at(self, shares: Floats) -> Floats:
        """The values that lie these shares of the way from low to high."""
        if self.log:
            return self.low * (self.high / self.low) ** shares
        return self.low + (self.high - self.low) * shares


@dataclass(frozen=True, kw_only=True)
class Sample(Parameters):
    """How the axes that are intervals are sampled, all together."""

    prefix: ClassVar[str] = "sample."

    method: str
    count: int = parameter("Number of points.", at_least=1, at_most=MAX_AXIS, whole=True)
    seed: int = parameter("Seed of the sample.", at_least=0, whole=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in _METHODS:
            raise unknown("sample.method", self.method, _METHODS, key="sample.method")

    def draw(self, intervals: Sequence[Interval], rules: Rules) -> Factor:
        # In the keys' own order, so that the order of overrides does not change the sample.
        ordered = sorted(intervals, key=lambda interval: interval.key)
        for interval in ordered:
            interval.check(rules)
        points = self._unit_cube(len(ordered))
        numbers = {each.key: each.at(points[:, side]) for side, each in enumerate(ordered)}
        return Factor(numbers, {})

    def _unit_cube(self, dimensions: int) -> Floats:
        from scipy.stats import qmc

        sampler = qmc.Sobol if self.method == "sobol" else qmc.LatinHypercube
        with warnings.catch_warnings():
            # SciPy would rather have a power of two, but any count is a fair sample.
            warnings.filterwarnings("ignore", "The balance properties")
            points: Floats = sampler(dimensions, seed=self.seed).random(self.count)
        return points
