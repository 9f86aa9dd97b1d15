"""The few words that a column can hold. Kernels and records carry them as small whole numbers."""

from enum import IntEnum, IntFlag
from functools import cache

MOST_LEVERAGE = 10
"""An investment of more than this many times the maximum profit earns a caveat."""


class Code(IntEnum):
    """Members count from 0, and are stored as their words."""

    @property
    def word(self) -> str:
        return self.name.lower()


class RowStatus(Code):
    """`ok`, or why a row's main result is missing."""

    OK = 0
    NO_PROFIT = 1
    HEDGE_UNDEFINED = 2
    TARGET_UNREACHABLE = 3
    FAILED = 4
    UNBOUNDED = 5
    NOT_CONVERGED = 6
    NO_PRICES = 7
    NO_ROOT = 8

    @property
    def advice(self) -> str:
        """The reason and the remedy. `ok` has none."""
        return _STATUS_ADVICE.get(self, "")


_STATUS_ADVICE = {
    RowStatus.NO_PROFIT: "No decision makes a profit, so a ratio or a position limit has nothing "
    "to refer to. Check the asset's price and the car's cost, or give target.m.",
    RowStatus.HEDGE_UNDEFINED: "Continuous trading needs κT < π/4, and a Sharpe ratio that a float "
    "can hold. Give the number of trades, as in trades=21 for a month of daily ones.",
    RowStatus.TARGET_UNREACHABLE: "No feasible decision meets the target. Lower the mean, raise "
    "target.max_risk, or free a fixed price or quantity.",
    RowStatus.FAILED: "The solver raised an error, which the column `error` gives. The same "
    "command tries again.",
    RowStatus.UNBOUNDED: "The payoff grows without limit. Bound its decisions.",
    RowStatus.NOT_CONVERGED: "No optimum was found. Try a target nearer the maximum profit, or "
    "give the payoff an `expected` method.",
    RowStatus.NO_PRICES: "The month has a gap in its prices, or too few before it for a fit. Fill "
    "them in, or avoid the month with --start or --end.",
    RowStatus.NO_ROOT: "The search met no crossing. `least` and `most` give the values that it did "
    "meet. To look further, widen boundary.low and boundary.high, or raise boundary.points.",
}


class Caveat(IntFlag):
    """Reasons not to take a solved row at its word. A set of them is stored as words and commas."""

    PERIOD = 1
    OUTSIDE_FIT = 2
    UNTRADEABLE = 4
    LEVERAGE = 8
    NEGATIVE_DEMAND = 16

    @property
    def word(self) -> str:
        return ",".join(str(each.name).lower() for each in self)

    @classmethod
    def from_word(cls, word: str) -> "Caveat":
        """A code that only a later release knows is passed over."""
        return cls(sum(each for each in cls if each.word in word.split(",")))

    @property
    def advice(self) -> str:
        """A line for each caveat: its word, what it means and what to do."""
        return "\n".join(f"{each.word}: {_CAVEAT_ADVICE[each]}" for each in self)


_CAVEAT_ADVICE = {
    Caveat.PERIOD: "The car's demand is stated for another period than the horizon. To rescale it, "
    "give car.period, as in car.period=1/12 for a monthly fit (payoff.period if there is no car).",
    Caveat.OUTSIDE_FIT: "The asset's price lies, or heads, far outside the range that the car was "
    "fitted on. Check the asset's prices, asset.x0, and that asset.alpha is a price's logarithm.",
    Caveat.UNTRADEABLE: "Daily trading would leave clearly more risk than this, which assumes "
    "continuous trading. Give the number of trades, as in trades=21.",
    Caveat.LEVERAGE: f"The hedge invests over {MOST_LEVERAGE} times the maximum profit in the "
    "asset. Check the target, or see what a position limit would cost in the backtest.",
    Caveat.NEGATIVE_DEMAND: "The model lets demand fall below zero, and here that moves the "
    "result. Check car.noise, and that the car is stated for this horizon.",
}


class TargetKind(Code):
    """How a cell chooses its mean return. The words are the fields of `Target`."""

    RATIO = 0
    M = 1
    RISK_AVERSION = 2
    MAX_RISK = 3


class Trend(Code):
    """What the asset's trend does to demand. `MIXED` is the sum of the two before it."""

    NONE = 0
    HELPS = 1
    HURTS = 2
    MIXED = 3


class Direction(Code):
    """Which way a result crosses a level."""

    RISING = 0
    FALLING = 1


class Theorem(Code):
    """The part of the paper that bounds a hedged decision."""

    HELPING_TREND = 0
    HARM_LOWERS_VPQ = 1
    HARM_BOUNDS_VPQ = 2

    @property
    def word(self) -> str:
        return ("2", "3(ii)", "3(iii)")[self]


Coded = Code | Caveat


@cache
def words_of(kind: type[Coded]) -> tuple[str, ...]:
    """The word of each number that can stand for one."""
    count = 2 ** len(kind) if issubclass(kind, Caveat) else len(kind)
    return tuple(kind(number).word for number in range(count))
