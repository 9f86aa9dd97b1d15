"""What picks a point on a market's frontier."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.calls import by_keyword
from hedgeray.core.codes import TargetKind
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters, parameter


@by_keyword("Target(ratio=0.95)")
@dataclass(frozen=True, kw_only=True)
class Target(Parameters):
    """Exactly one of four ways to choose the mean return m.

    Args:
        ratio: m is this share of the maximum expected profit.
        m: The mean return itself.
        risk_aversion: m maximises the mean less this times the hedged variance.
        max_risk: m is the most that this hedged risk allows.

    Example:
        >>> from hedgeray import Target
        >>> Target(ratio=0.95).value
        0.95
    """

    prefix: ClassVar[str] = "target."

    ratio: float | None = parameter("m over the maximum profit.", default=None, at_least=0)
    m: float | None = parameter("The mean return itself.", "money", None, at_least=0)
    risk_aversion: float | None = parameter(
        "γ: m maximises m − γB on the hedged frontier.", "1/money", None, above=0
    )
    max_risk: float | None = parameter(
        "m is the most that this hedged risk allows.", "money", None, above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(getattr(self, kind) is not None for kind in TARGET_KINDS) != 1:
            raise InputError(f"A target needs exactly one of: {', '.join(TARGET_KINDS)}.")

    @property
    def kind(self) -> str:
        return next(kind for kind in TARGET_KINDS if getattr(self, kind) is not None)

    @property
    def value(self) -> float:
        return float(getattr(self, self.kind))


TARGET_KINDS = tuple(kind.word for kind in TargetKind)
TARGET_KEYS = tuple(Target.prefix + kind for kind in TARGET_KINDS)
