"""Distributions, and the sample that makes one factor of them all."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameter, Parameters, parameter
from hedgeray.design import saltelli
from hedgeray.design.factors import MAX_AXIS, Factor, Rules, check_column

SALTELLI = "saltelli"
_METHODS = ("sobol", "lhs", SALTELLI)
_DESCRIPTION = re.compile(rf"[\d,]+ ({'|'.join(_METHODS)}) (?:base )?points, seed \d+$")
_LEAST_SHARE = 1e-12
_MOST_LOG_SPREAD = 5.0


@dataclass(frozen=True)
class Distribution(ABC):
    """What one key's values are sampled from, not yet checked."""

    key: str
    text: str
    """As the user wrote it."""

    def values(self, shares: Floats, rules: Rules) -> Floats:
        """The checked values that have these shares of the distribution below them."""
        if self.key not in rules or rules[self.key].whole:
            raise self._refusal("this key cannot be sampled. List its values")
        self._check(rules[self.key])
        values = self._at(shares)
        try:
            check_column(self.key, values, rules[self.key])
        except InputError as error:
            raise self._refusal(
                f"the sample reaches {error} Narrow it, or use lognormal(median,sigma) or "
                "interval(low,high)"
            ) from None
        return values

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.key}={self.text}: {reason}.", key=self.key)

    @abstractmethod
    def _check(self, rule: Parameter) -> None: ...

    @abstractmethod
    def _at(self, shares: Floats) -> Floats: ...


@dataclass(frozen=True)
class Interval(Distribution):
    low: float
    high: float
    log: bool = False
    """Whether the logarithm is sampled evenly, and not the value."""

    def _check(self, rule: Parameter) -> None:
        rule.check(self.key, self.low)
        rule.check(self.key, self.high)
        if self.low >= self.high:
            raise self._refusal("it is empty")
        if self.log and self.low <= 0:
            raise self._refusal("a log interval must be above 0")

    def _at(self, shares: Floats) -> Floats:
        if self.log:
            return self.low * (self.high / self.low) ** shares
        return self.low + (self.high - self.low) * shares


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float

    def _check(self, rule: Parameter) -> None:
        rule.check(self.key, self.mean)
        if not 0 < self.sd < np.inf:
            raise self._refusal("the standard deviation in normal(mean,sd) must be above 0")

    def _at(self, shares: Floats) -> Floats:
        return self.mean + self.sd * _scores(shares)


@dataclass(frozen=True)
class LogNormal(Distribution):
    median: float
    sigma: float
    """The standard deviation of the logarithm."""

    def _check(self, rule: Parameter) -> None:
        if not (self.median > 0 and 0 < self.sigma <= _MOST_LOG_SPREAD):
            raise self._refusal(
                "write lognormal(median,sigma), with a median above 0, and the logarithm's "
                f"standard deviation above 0 and at most {_MOST_LOG_SPREAD:g}. lognormal(70,0.1) "
                "is 70, give or take 10%"
            )
        rule.check(self.key, self.median)

    def _at(self, shares: Floats) -> Floats:
        return np.asarray(self.median * np.exp(self.sigma * _scores(shares)))


def _scores(shares: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(shares))


@dataclass(frozen=True, kw_only=True)
class Sample(Parameters):
    """How the axes that are distributions are sampled, all together."""

    prefix: ClassVar[str] = "sample."

    method: str
    count: int = parameter(
        "Number of points, or of base points.", at_least=1, at_most=MAX_AXIS, whole=True
    )
    seed: int = parameter("Seed of the sample.", at_least=0, whole=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in _METHODS:
            raise unknown("sample.method", self.method, _METHODS, key="sample.method")

    def draw(self, distributions: Sequence[Distribution], rules: Rules) -> Factor:
        # In the keys' own order, so that the order of overrides does not change the sample.
        ordered = sorted(distributions, key=lambda distribution: distribution.key)
        sides = zip(ordered, self.unit_cube(len(ordered)).T, strict=True)
        return Factor({each.key: each.values(shares, rules) for each, shares in sides}, {})

    def __str__(self) -> str:
        points = "base points" if self.method == SALTELLI else "points"
        return f"{self.count:,} {self.method} {points}, seed {self.seed}"

    def unit_cube(self, dimensions: int) -> Floats:
        """`[point, side]`"""
        draw = self._saltelli if self.method == SALTELLI else self._plain
        # A normal has no value at a share of 0.
        return draw(dimensions).clip(_LEAST_SHARE, None)

    def _saltelli(self, dimensions: int) -> Floats:
        each = saltelli.points_per_base(dimensions)
        if self.count * each > MAX_AXIS:
            raise InputError(
                f"sample.count={self.count}: each base point takes {each} points, and a sample may "
                f"have {MAX_AXIS:,}. Give at most {MAX_AXIS // each}.",
                key="sample.count",
            )
        return saltelli.unit_cube(self.count, dimensions, self.seed)

    def _plain(self, dimensions: int) -> Floats:
        from scipy.stats import qmc

        sampler = qmc.Sobol if self.method == "sobol" else qmc.LatinHypercube
        with warnings.catch_warnings():
            # SciPy would rather have a power of two, but any count is a fair sample.
            warnings.filterwarnings("ignore", "The balance properties")
            points: Floats = sampler(dimensions, seed=self.seed).random(self.count)
        return points


def method_in(description: str) -> str | None:
    """How an axis was sampled, if it was, from the words that a run records of it."""
    found = _DESCRIPTION.search(description)
    return found[1] if found else None
