"""Solutions and positions at a glance."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hedgeray.core.codes import Caveat, RowStatus
from hedgeray.core.columns import Column
from hedgeray.display.card import Card, Grid

if TYPE_CHECKING:
    from hedgeray.api.position import Position

Values = Mapping[str, Any]
AS_FITTED = (
    "All of this takes the fitted parameters as true. A standard error (`_se`) is simulation error "
    "alone."
)
_UNCONVERGED = "The risk did not reach sim.rtol."
_HEADLINES = ("m", "m_ratio", "nv_profit", "max_profit", "risk_reduction", "sharpe", "trend")
_MAIN_DECISIONS = ("price", "quantity", "service_level")


def caveat_lines(caveats: str | None) -> list[str]:
    return [f"Caveat {caveat.advice}" for caveat in Caveat.from_word(caveats or "")]


def doubts_of(values: Values) -> list[str]:
    status = RowStatus[values["status"].upper()]
    doubts = [f"Status {status.word}: {status.advice}"] if status.advice else []
    if values["converged"] is False:
        doubts.append(_UNCONVERGED)
    return doubts + caveat_lines(values["caveats"])


def _error(values: Values, name: str) -> float | str:
    error = values.get(f"{name}_se")
    return "" if error is None else float(f"{error:.2g}")


def _sides(values: Values, names: Sequence[str]) -> Grid:
    """The decision and its risk, with hedging and without."""
    rows = []
    for name in (*names, "risk"):
        fields = (f"hedged_{name}", f"unhedged_{name}")
        pairs = [(values[field], _error(values, field)) for field in fields]
        rows.append((name, *pairs[0], *pairs[1]))
    return Grid(("", "hedged_", "se", "unhedged_", "se"), rows)


def _fields(values: Values, columns: Sequence[Column]) -> list[Sequence[object]]:
    return [
        (each.name, values[each.name], _error(values, each.name), each.meaning.replace("`", ""))
        for each in columns
    ]


def solution_card(values: Values, columns: Sequence[Column]) -> Card:
    """For the main model, and for a general payoff, which has a `best_` of each decision."""
    results = {each.name: each for each in columns if not each.name.endswith("_se")}
    own = [name.removeprefix("best_") for name in results if name.startswith("best_")]
    headlines = _fields(values, [results[name] for name in _HEADLINES if name in results])
    names = ("field", "value", "se", "meaning")
    grids = [
        _sides(values, own or _MAIN_DECISIONS),
        Grid(names[:3], [row[:3] for row in headlines]),
        Grid(names, _fields(values, list(results.values())), folded="Every field"),
    ]
    target = "" if own else f" for target.{values['target_kind']}={values['target_value']:.6g}"
    return Card(f"Solution{target}: {values['status']}", doubts_of(values), grids, AS_FITTED)


def position_card(held: "Position") -> Card:
    facts = [
        ("price, P", held.price),
        ("quantity, Q", held.quantity),
        ("VPQ, R", held.vpq),
        ("mean return, m", held.m),
        ("risk at time 0, √B", held.risk),
        ("goal, λ_m", held.lambda_m),
        ("elapsed years, t", held.elapsed),
        ("asset price, X_t", held.asset_price),
        ("value of production, V_t", held.value),
    ]
    parts = [
        ("risk mitigation", held.mitigation_units, held.mitigation_money),
        ("investment", held.investment_units, held.investment_money),
        ("total, θ", held.units, held.money),
    ]
    doubts = [] if held.converged else [_UNCONVERGED]
    if held.limited:
        doubts.append(
            "The limit caps the investment, so the mean will fall short of m. To see by how much, "
            "run the backtest with backtest.position_limit."
        )
    limits = (
        f"{AS_FITTED}\n"
        "The investment is a bet on the fitted trend: `hedgeray run uncertainty` shows how sure "
        "that is.\n"
        "The model trades the spot price with no cost of carry, which futures do not offer."
    )
    grids = [Grid(("plan", "value"), facts), Grid(("position", "units", "money"), parts)]
    return Card("Position (negative is short)", doubts + caveat_lines(held.caveats), grids, limits)
