"""Inputs and numbers as a sentence has them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import pandas as pd

from hedgeray.core.columns import Column

_SYMBOL = re.compile(r" \((\S{1,2})\)$")
NULLS = {"trades": "continuous trading", "position_limit": "no position limit"}
"""What it means to leave some inputs null. Others are null where they do not apply."""
TELLING = (
    *("payoff", "car", "asset", "x0", "alpha", "mu", "kappa", "sigma", "trades"),
    *("target_kind", "target_value", "decision_price", "decision_quantity", "window_years"),
)
"""The inputs whose one value is worth a reader's time."""


class HasColumns(Protocol):
    @property
    def columns(self) -> Mapping[str, Column]: ...


def declared(table: HasColumns, name: str) -> Column:
    """A column that is derived has no meaning or unit."""
    return table.columns.get(name) or Column(name, "")


def meaning(table: HasColumns, name: str) -> str:
    """The first clause of a column's description."""
    clause, *_ = re.split(r"[.;](?: |$)|, below", declared(table, name).meaning)
    return clause or name


def with_symbol(table: HasColumns, name: str) -> str:
    """Such as "Asset price at time 0, X₀"."""
    return _SYMBOL.sub(r", \1", meaning(table, name))


def symbol(table: HasColumns, name: str) -> str:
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


def described(table: HasColumns, values: Mapping[str, Any]) -> str:
    """Such as "sport, X₀ = 40". Inputs that do not apply, as α to a GBM, are passed over."""
    kind = values.get("target_kind") if "target_value" in values else None
    words = []
    for name, value in values.items():
        if kind and name == "target_kind":
            continue
        if isinstance(value, str):
            words.append(value)
        elif not pd.isna(value):
            letter = kind if kind and name == "target_value" else symbol(table, name)
            words.append(f"{letter} = {text(value)}")
        elif name in NULLS:
            words.append(NULLS[name])
    return ", ".join(words)


def listed(words: Iterable[str]) -> str:
    """Such as "X₀, α and κ"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def amount(value: float) -> str:
    """Three digits, as in 25.2M or 41,600."""
    rounded = float(f"{value:.3g}")
    if 1e6 <= abs(rounded) < 1e12:
        words = f"{amount(rounded / 1e6)}M"
    elif 100 <= abs(rounded) < 1e6:
        words = f"{rounded:,.0f}"
    else:
        words = f"{rounded:#.3g}" if rounded else "0"
    return words.replace("-", "−")


def percent(share: float, sign: str = "") -> str:
    """To a tenth of a point. `sign` is "+" for a change."""
    if round(share, 3) == 0:
        return "0.0%"
    return f"{share:{sign},.1%}".replace("-", "−")
