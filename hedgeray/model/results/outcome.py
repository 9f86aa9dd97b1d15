"""What every row says of how it went."""

from hedgeray.core.codes import Caveat, RowStatus
from hedgeray.core.records import Record, result


class Outcome(Record):
    status: str = result("`ok`, or why the row's main result is missing.", codes=RowStatus)
    converged: bool = result("Whether each total risk met `rtol`. Null if failed.")
    caveats: str = result(
        "Reasons for doubt, as codes and commas. Empty if there is none, and null if not checked.",
        codes=Caveat,
    )
