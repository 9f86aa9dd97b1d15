"""How much hedging helps, what that rests on, and what it does to the decisions."""

from collections.abc import Iterator
from functools import cached_property, partial

import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, for_place, on_trust, span, trusted
from hedgeray.analysis.wording import amount, listed, percent
from hedgeray.store.doubts import in_words
from hedgeray.studies.general import decisions_in

_RISKS = ("risk_reduction", "hedged_risk", "unhedged_risk")
_MOST_DECISIONS = 4
_NEGLIGIBLE = 1e-5
"""A share of the mean return that is lost in the solver's rounding."""


def _risks(cell: pd.Series) -> str:
    return f"from {amount(cell['unhedged_risk'])} to {amount(cell['hedged_risk'])}"


class Frontier:
    """The sentences keep to the cells that have no caveats, if there are any."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._doubted = rows.doubted()
        self._all = rows.read(_RISKS)
        self._compared = self._all.dropna()
        self._cells = trusted(self._compared, self._doubted)

    @cached_property
    def _best(self) -> pd.Series:
        return self._cells.loc[self._cells["risk_reduction"].idxmax()]

    def _on_range(self) -> Iterator[str]:
        cuts = self._cells["risk_reduction"]
        best = self._best
        if len(cuts) == 1:
            verb = "cuts" if best["risk_reduction"] >= 0 else "raises"
            yield (
                f"At the same mean return, hedging {verb} the risk by "
                f"{percent(abs(best['risk_reduction']))}{for_place(self._rows.place(best.name))}, "
                f"{_risks(best)}."
            )
            return
        yield (
            f"At the same mean return, hedging cuts the risk by {span(cuts, percent)}, with a "
            f"median of {percent(cuts.median())} over {in_words(len(cuts))}."
        )
        if percent(cuts.min()) != percent(cuts.max()):
            yield (
                f"It helps most for {self._rows.place(best.name)} ({_risks(best)}), and least for "
                f"{self._rows.place(cuts.idxmin())}."
            )
        if raised := int((cuts.round(3) < 0).sum()):
            yield f"In {in_words(raised)} it raises the risk."

    def benefit(self) -> Iterator[Finding]:
        topic = "How much hedging helps"
        if self._compared.empty:
            words = "No cell has a risk both with and without hedging, so there is no comparison."
            if len(risks := self._all["hedged_risk"].dropna()):
                words += f" With hedging the risk is {span(risks, amount)}."
            yield Finding(topic, words)
            return
        sentences = [*self._on_range(), *on_trust(self._compared, self._doubted)]
        if lacking := len(self._all) - len(self._compared):
            sentences.append(f"One of the two risks is undefined in {lacking:,} more.")
        yield Finding(topic, " ".join(sentences))

    def bet(self) -> Iterator[Finding]:
        """Trading earns nothing on average unless the price has a trend.

        With no trend, a hedge can remove only what the asset's moves add to the risk. The paper's
        split of the unhedged risk says how much that is, though the trend skews it either way.
        """
        if self._compared.empty:
            return
        names = "m", "hedged_production_mean", "unhedged_unhedgeable_risk"
        cell = self._rows.read(names).loc[self._best.name]
        gain = cell["m"] - cell["hedged_production_mean"]
        if pd.isna(gain):
            return
        opening = "The plan" if len(self._cells) == 1 else "Where hedging helps most, the plan"
        if gain <= _NEGLIGIBLE * abs(cell["m"]):
            words = f"{opening} expects no gain from trading, so that cut is no bet on a trend."
            yield Finding("What it rests on", words)
            return
        words = (
            f"{opening} counts on trading to earn {amount(gain)}, for a mean return of "
            f"{amount(cell['m'])}. If the price has no trend, trading earns nothing on average."
        )
        offset = 1 - cell["unhedged_unhedgeable_risk"] / self._best["unhedged_risk"]
        if abs(offset) < self._best["risk_reduction"] / 2:
            words += (
                " Most of that cut is this bet on the fitted trend: offsetting the asset's own "
                "moves explains less than half."
            )
        yield Finding("It is a bet on the trend", words)

    def decisions(self) -> Iterator[Finding]:
        is_general = "payoff" in self._rows.columns
        names = decisions_in(self._rows.columns) if is_general else ["price", "quantity"]
        changes = []
        for name in names[:_MOST_DECISIONS]:
            sides = self._rows.read([f"hedged_{name}", f"unhedged_{name}"]).loc[self._cells.index]
            hedged, unhedged = sides[sides[f"unhedged_{name}"] > 0].dropna().to_numpy().T
            if len(hedged):
                change = span(pd.Series(hedged / unhedged - 1), partial(percent, sign="+"))
                changes.append(f"{name.replace('_', ' ')} by {change}")
        sentences = [f"Hedging changes {listed(changes)}."] if changes else []
        corners = int(self._rows.read(["corner"])["corner"].eq(True).sum())
        if corners and not is_general:
            sentences.append(
                f"In {corners:,} of all {len(self._all):,} cells, the least risk comes from making "
                "nothing and only trading."
            )
        if sentences:
            yield Finding("The decisions", " ".join(sentences))

    def _between(self, cells: pd.DataFrame) -> str:
        """Of some cells that differ only in their trades, from the fewest to the most."""
        first, last = cells.iloc[0], cells.iloc[-1]
        return (
            f"{for_place(self._rows.place(first.name, apart=['trades']))}: the hedged risk is "
            f"{amount(first['hedged_risk'])} with {in_words(int(first['trades']), 'trade')}, and "
            f"{amount(last['hedged_risk'])} with {last['trades']:,.0f}."
        )

    def trading(self) -> Iterator[Finding]:
        if "trades" not in self._rows.axes.gridded:
            return
        trades = self._rows.axes.keys["trades"].astype(float)
        traded = self._all[["hedged_risk"]].assign(trades=trades).dropna()
        cells = trusted(traded, self._doubted).sort_values("trades")
        sets = cells.groupby(self._rows.groups(["trades"])[cells.index])
        risks = sets["hedged_risk"]
        falls = (1 - risks.last() / risks.first())[sets.size() > 1].dropna()
        if falls.empty:
            return
        most, least = (self._between(sets.get_group(at)) for at in (falls.idxmax(), falls.idxmin()))
        sentences = [f"More trades help most{most}", f"They help least{least}"]
        if len(falls) == 1:
            sentences = [f"From the fewest trades to the most{most}"]
        yield Finding(
            "How often to trade", " ".join([*sentences, *on_trust(traded, self._doubted)])
        )
