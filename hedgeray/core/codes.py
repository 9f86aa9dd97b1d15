"""The few words that a column can hold. Kernels and records carry them as small whole numbers."""

from enum import IntEnum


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


class Theorem(Code):
    """The part of the paper that bounds a hedged decision."""

    HELPING_TREND = 0
    MILD_HARM = 1
    STRONG_HARM = 2

    @property
    def word(self) -> str:
        return ("2", "3(ii)", "3(iii)")[self]
