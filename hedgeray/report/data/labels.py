"""Titles for columns, from the meaning and unit that each one carries."""

from hedgeray.analysis.wording import (
    NULLS,
    HasColumns,
    declared,
    described,
    meaning,
    symbol,
    text,
    with_symbol,
)
from hedgeray.core.columns import Role

__all__ = [
    "NULLS",
    "described",
    "is_share",
    "meaning",
    "symbol",
    "target_title",
    "text",
    "title",
    "with_unit",
]

# These columns' own descriptions are too long for an axis, or lean on the column before.
_TITLES = {
    "m": "Mean return, m",
    "m_ratio": "m / maximum profit",
    "price": "Price, P",
    "vpq": "VPQ, R",
    "quantity": "Quantity, Q",
    "price_step": "Price, or its offset",
    "vpq_step": "VPQ, or its offset",
    "price_offset": "Price's offset from the optimum",
    "vpq_offset": "VPQ's offset from the optimum",
    "long_run_gap": "Long-run trend, E[X∞] − X₀",
    "hurting_factor": "Hurting factor, Δ",
    "r_circ": "Price ratio, r°",
    "vpq_bound": "Bound on the VPQ, R°",
    "sharpe": "Sharpe ratio, S",
    "v0": "Risk-neutral mean payoff, V₀",
    "target_value": "Target",
    "rtol": "Tolerance",
    "trades": "Trades, N",
}
_WORDS = {"vpq": "VPQ", "nv": "newsvendor's", "rn": "risk-neutral"}
_SIDES = {"hedged": "with hedging", "unhedged": "with no hedging"}
_SHARES = ("risk_reduction", "service_level", "loss_chance", "_share", "_change")
_LONGEST_TITLE = 46
CUT_BY_TRADING = "Risk cut by trading"
"""A backtest's `risk_reduction`, which is against the hedged plan untraded, and not no hedging."""


def with_unit(table: HasColumns, name: str, words: str) -> str:
    """The currency is the user's, and not known, so no unit that has money in it is printed."""
    unit = declared(table, name).unit
    return f"{words} ({unit})" if unit and "money" not in unit else words


def _spelt_out(name: str) -> str:
    """Such as "VPQ with hedging", for hedged_vpq."""
    if name.endswith("_se"):
        return f"{_spelt_out(name.removesuffix('_se'))}: standard error"
    side, _, rest = name.partition("_")
    if side in _SIDES and rest:
        return f"{_spelt_out(rest)} {_SIDES[side]}"
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]


def title(table: HasColumns, name: str) -> str:
    """An axis title, such as "Asset price at time 0, X₀"."""
    if name == "risk_reduction" and "strategy" in table.columns:
        return CUT_BY_TRADING
    column = declared(table, name)
    words = with_symbol(table, name)
    is_telling = column.role is Role.INPUT and column.type is not str
    if not is_telling or len(words) > _LONGEST_TITLE:
        words = _spelt_out(name)
    return with_unit(table, name, _TITLES.get(name, words))


def target_title(kind: str) -> str:
    return "Target, m / maximum profit" if kind == "ratio" else f"Target {kind.replace('_', ' ')}"


def is_share(name: str) -> bool:
    """Whether a column reads best as a percentage."""
    return name.endswith(_SHARES)
