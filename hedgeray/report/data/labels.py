"""Words for columns and values, from the meaning and unit that each column carries."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hedgeray.core.columns import Column
from hedgeray.report.data.tables import NumberedTable

_SYMBOL = re.compile(r" \((\S{1,2})\)$")
# These columns' own descriptions are too long for an axis, or lean on the column before.
_TITLES = {
    "m": "Mean return, m",
    "price": "Price, P",
    "vpq": "VPQ, R",
    "long_run_gap": "Long-run trend, E[X∞] − X₀",
    "target_value": "Target",
    "rtol": "Tolerance",
    "trades": "Trades, N",
}
NULLS = {"trades": "continuous trading", "position_limit": "no position limit"}
"""What it means to leave some inputs null. Others are null where they do not apply."""


def _column(table: NumberedTable, name: str) -> Column:
    """A column that the report derives has no meaning or unit."""
    return table.columns.get(name) or Column(name, "")


def meaning(table: NumberedTable, name: str) -> str:
    """The first clause of a column's description."""
    clause, *_ = re.split(r"[.;](?: |$)|, below", _column(table, name).meaning)
    return clause or name


def with_unit(table: NumberedTable, name: str, words: str) -> str:
    """The currency is the user's, and not known, so no unit that has money in it is printed."""
    unit = _column(table, name).unit
    return f"{words} ({unit})" if unit and "money" not in unit else words


def title(table: NumberedTable, name: str) -> str:
    """An axis title, such as "Asset price at time 0, X₀"."""
    return with_unit(table, name, _TITLES.get(name) or _SYMBOL.sub(r", \1", meaning(table, name)))


def target_title(kind: str) -> str:
    return "Target, m / maximum profit" if kind == "ratio" else f"Target {kind.replace('_', ' ')}"


def symbol(table: NumberedTable, name: str) -> str:
    """The paper's letter for an input, or else its name."""
    found = _SYMBOL.search(meaning(table, name))
    return found[1] if found else name.removesuffix("_value")


def text(value: Any) -> str:
    """A value as the page prints it, and as `--at` takes it back."""
    if pd.isna(value):
        return "undefined"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"
    return str(value)


def described(table: NumberedTable, values: Mapping[str, Any]) -> str:
    """Such as "sport, X₀ = 40". Inputs that do not apply, as α to a GBM, are passed over."""
    words = []
    for name, value in values.items():
        if isinstance(value, str):
            words.append(value)
        elif not pd.isna(value):
            words.append(f"{symbol(table, name)} = {text(value)}")
        elif name in NULLS:
            words.append(NULLS[name])
    return ", ".join(words)
