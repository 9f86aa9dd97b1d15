"""The keywords that choose an asset's prices in a file."""

from collections.abc import Sequence
from typing import TypedDict

from hedgeray.history.hints import DateOrder, DecimalMark, Only
from hedgeray.history.periods import When


class Reading(TypedDict, total=False):
    """`calibrate_asset` says what each means."""

    start: When | None
    end: When | None
    skip: When | Sequence[When]
    column: str | None
    date_order: DateOrder | None
    decimal: DecimalMark | None
    sheet: str | None
    date_column: str | None
    only: Only | None
