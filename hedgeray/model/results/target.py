"""A cell's target, as its row states it."""

from hedgeray.core.codes import TargetKind
from hedgeray.core.columns import Role
from hedgeray.core.records import Record, result


class StatedTarget(Record):
    target_kind: str = result(
        "`ratio`, `m`, `risk_aversion` or `max_risk`.", codes=TargetKind, role=Role.INPUT
    )
    target_value: float = result("The value of that key.", role=Role.INPUT)
