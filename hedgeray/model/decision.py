"""A constraint on the decision: one of the price and the quantity is prescribed."""

from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters, optional

FIXED_PRICE = "decision.price"
FIXED_QUANTITY = "decision.quantity"


@dataclass(frozen=True, kw_only=True)
class Decision(Parameters):
    """At most one of the two is fixed. What is not fixed is optimised."""

    prefix: ClassVar[str] = "decision."

    price: float | None = optional("Fixed price. Null if it is optimised.", "money", at_least=0)
    quantity: float | None = optional(
        "Fixed quantity. Null if it is optimised.", "units", at_least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.price is not None and self.quantity is not None:
            raise InputError(
                "Give only one of decision.price, decision.quantity.", key="decision.price"
            )
