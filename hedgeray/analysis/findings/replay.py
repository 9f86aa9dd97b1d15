"""What the hedge would have earned on real prices."""

from collections.abc import Iterator

import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, for_place, share_of, span
from hedgeray.analysis.replay_rows import Replayed
from hedgeray.analysis.replay_summary import cautions
from hedgeray.analysis.wording import amount, described, text
from hedgeray.store.doubts import in_words

_MOST_TOLD = 2


def _on_outcomes(rows: Rows, replayed: Replayed, summary: pd.DataFrame) -> Iterator[str]:
    """The highest target of the first few series."""
    series = summary["series"].unique()
    for number in series[:_MOST_TOLD]:
        own = summary[summary["series"] == number]
        own = own[own["target_value"] == own["target_value"].max()].set_index("strategy")
        hedged, unhedged = own.loc["optimal"], own.loc["unhedged"]
        place = for_place(described(rows, hedged[replayed.inputs].to_dict()))
        if summary["target_value"].nunique() > 1:
            place += f" at a target of {text(hedged['target_value'])}"
        yield (
            f"Over {in_words(hedged['months'], 'month')}{place}, hedging earned "
            f"{amount(hedged['mean'])} a month and missed its target by {amount(hedged['miss'])}. "
            f"No hedging earned {amount(unhedged['mean'])}, and missed by "
            f"{amount(unhedged['miss'])}. Their worst months' means, less the target, were "
            f"{amount(hedged['worst_month'])} and {amount(unhedged['worst_month'])}."
        )
    if len(series) > _MOST_TOLD:
        yield "The table has the other settings."


def _verdict(hedged: pd.DataFrame) -> str:
    ranked = hedged.dropna(subset="excess_miss")
    if ranked.empty:
        return (
            "This run cannot tell. Making a little less also cuts the miss, with no trading, and "
            "no such plan here earned the same mean."
        )
    better, worse = (ranked["excess_miss_high"] < 0).sum(), (ranked["excess_miss_low"] > 0).sum()
    words = (
        "At an equal mean, the miss with hedging less that without is "
        f"{span(ranked['excess_miss'], amount)}, where below 0 is better."
    )
    if not better and not worse:
        return f"{words} No setting has a 90% interval that lies clear of 0."
    return (
        f"{words} By the 90% intervals, it is clearly better in "
        f"{share_of(better, len(ranked), 'setting')}, and clearly worse in {worse:,}."
    )


def _on_gains(hedged: pd.DataFrame) -> str:
    words = f"Trading gained {span(hedged['trading_gain'], amount)} a month."
    bounded = hedged.dropna(subset="trading_gain_low")
    if bounded.empty:
        return words
    clear = int((bounded["trading_gain_low"] > 0).sum())
    return f"{words} Its 90% interval lies above 0 in {share_of(clear, len(bounded), 'setting')}."


def replay(rows: Rows, replayed: Replayed, summary: pd.DataFrame) -> Iterator[Finding]:
    hedged = summary[summary["strategy"] == "optimal"]
    yield Finding("Did hedging help?", f"{_verdict(hedged)} {_on_gains(hedged)}")
    yield Finding("What it earned", " ".join(_on_outcomes(rows, replayed, summary)))
    notes = " ".join([*replayed.remarks(), *cautions(summary)])
    notes = notes.replace("`optimal`", "the hedge").replace("`unhedged`", "no hedging")
    yield Finding("Cautions", notes, is_warning=True)
