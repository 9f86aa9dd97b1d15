"""What the asset's trend does to each market."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, share_of, span
from hedgeray.analysis.wording import amount, listed, symbol, text
from hedgeray.store.axes import SETTINGS, is_numeric

HELPS = "Helps"
HURTS_ABOVE = "Hurts, Δ > 0"
HURTS_BELOW = "Hurts, Δ < 0"
NO_PROFIT = "No profit"
NOTHING = "Make nothing"
NEITHER = "Mixed or no trend"
UNKNOWN = "Undefined"
COLUMNS = ("status", "trend", "hurting_factor")
"""Of `markets`, those that tell a regime."""
_EFFECTS = {
    HELPS: "helps demand",
    HURTS_ABOVE: "hurts it with Δ > 0",
    HURTS_BELOW: "hurts it with Δ < 0",
    NEITHER: "is mixed or absent",
    UNKNOWN: "has no known effect",
}
_MOST_CARS = 4
_FILLED = 0.9
_COURSES = {(-1,): " when the price tends to rise", (1,): " when the price tends to fall"}
"""By the signs of B."""


def regimes_of(markets: pd.DataFrame) -> pd.Series:
    """Each row's. One that has a cell's `corner` as well may be NOTHING."""
    hurts = markets["trend"] == "hurts"
    factor = markets["hurting_factor"].astype(float)
    cases = {
        NO_PROFIT: markets["status"] == "no_profit",
        NOTHING: markets["corner"].eq(True) if "corner" in markets else False,
        HELPS: markets["trend"] == "helps",
        HURTS_ABOVE: hurts & (factor >= 0),
        HURTS_BELOW: hurts & (factor < 0),
        NEITHER: markets["trend"].isin(["mixed", "none"]),
    }
    tests = [np.broadcast_to(np.asarray(test, bool), len(markets)) for test in cases.values()]
    return pd.Series(np.select(tests, list(cases), UNKNOWN), markets.index)


def _bounds(rows: Rows, chosen: pd.Index, among: pd.Index) -> Iterator[str]:
    """The range of each axis in some markets, where it is narrower than among some more."""
    keys = rows.axes.keys
    for name in (*rows.axes.gridded, *rows.axes.scattered):
        if name in SETTINGS or not is_numeric(keys[name]):
            continue
        own, whole = (keys.loc[each, name].astype(float) for each in (chosen, among))
        # A sample's few points never quite reach the ends of a range that they fill.
        most = _FILLED if name in rows.axes.scattered else 1
        if not own.hasnans and np.ptp(own) < most * np.ptp(whole.dropna()):
            ends = f"about {span(own, amount)}" if most < 1 else span(own, text)
            yield f"{symbol(rows, name)} is {ends}"


def _where(rows: Rows, markets: pd.DataFrame, regimes: pd.Series) -> Iterator[str]:
    """A trend hurts if it moves the price in the direction that lowers demand."""
    by_car = markets.groupby("car", observed=True)
    for car, own in by_car if by_car.ngroups <= _MOST_CARS else ():
        hurt = own[regimes[own.index].isin([HURTS_ABOVE, HURTS_BELOW])]
        if hurt.empty:
            continue
        course = _COURSES.get(tuple(set(np.sign(hurt["asset_slope"]))), "")
        words = f"It hurts {car}{course}"
        if bounds := list(_bounds(rows, hurt.index, own.index)):
            words += f", only where {listed(bounds)}"
        negative = hurt.index[regimes[hurt.index] == HURTS_BELOW]
        if bounds := list(_bounds(rows, negative, hurt.index)) if len(negative) else []:
            words += f"; with Δ < 0 only where {listed(bounds)}"
        yield f"{words}."


def _counted(counts: pd.Series) -> Iterator[str]:
    total = counts.sum()
    found = [name for name in _EFFECTS if name in counts]
    if found:
        first, *rest = found
        opening = _EFFECTS[first].replace(" it ", " demand ")
        parts = [f"{_EFFECTS[name]} in {counts[name]:,}" for name in rest]
        whole = share_of(counts[first], total, "market")
        yield f"The asset's trend {listed([f'{opening} in {whole}', *parts])}."
    if NO_PROFIT in counts:
        yield f"Nothing makes a profit in {share_of(counts[NO_PROFIT], total, 'market')}."


def trend(rows: Rows) -> Iterator[Finding]:
    markets = rows.read([*COLUMNS, "car", "asset_slope"])
    regimes = regimes_of(markets)
    counts = regimes.value_counts()
    sentences = list(_counted(counts))
    sentences += _where(rows, markets, regimes)
    if HURTS_BELOW in counts:
        sentences.append("Where Δ < 0, hedging may raise the VPQ instead of lowering it.")
    yield Finding("Where the trend hurts", " ".join(sentences))
