"""The caveats of some rows, and what all their results take for granted."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, share_of
from hedgeray.analysis.wording import TELLING, described, listed
from hedgeray.store.doubts import MARKS, each_caveat

_NOUNS = {"backtest": "row", "replay": "row", "boundary": "row", "uncertainty": "fit"}
_TRADED = ("frontier", "surface", "backtest", "uncertainty")
"""The tables whose results rest on a hedge in the model. A replay has cautions of its own."""


def _counts(counts: dict[str, int]) -> str:
    return listed(f"`{word}` in {count:,}" for word, count in counts.items() if count)


def caveats(rows: Rows) -> Iterator[Finding]:
    marks = [name for name in MARKS if name in rows.columns]
    found = rows.read(["status", "caveats", "converged", *marks])
    noun = _NOUNS.get(rows.name, "cell")

    def some(flags: pd.Series) -> str:
        return share_of(int(flags.sum()), len(found), noun)

    sentences = []
    if (doubted := rows.doubted()).any():
        codes = each_caveat(found["caveats"].value_counts().to_dict())
        codes |= {name: int(found[name].eq(True).sum()) for name in marks}
        sentences.append(f"There are caveats on {some(doubted)}: {_counts(codes)}.")
    if (is_lacking := found["status"] != "ok").any():
        statuses = dict(Counter(found.loc[is_lacking, "status"]).most_common())
        sentences.append(f"The main result is missing in {some(is_lacking)}: {_counts(statuses)}.")
    if (is_rough := found["converged"].eq(False)).any():
        sentences.append(f"The simulation missed its tolerance in {some(is_rough)}.")
    if (is_unchecked := found["caveats"].isna() & ~is_lacking).any():
        sentences.append(
            f"An earlier release stored {some(is_unchecked)}, with no check for caveats."
        )
    yield Finding("Caveats", " ".join(sentences) or f"No {noun} has one.", bool(sentences))


def premises(rows: Rows) -> Iterator[Finding]:
    fixed = rows.axes.fixed
    held = {name: fixed[name] for name in TELLING if name in fixed}
    if "target_value" not in held:
        held.pop("target_kind", None)
    opening = "Planned for" if rows.name == "uncertainty" else "Held throughout"
    sentences = [f"{opening}: {described(rows, held)}."] if held else []
    if rows.name not in ("uncertainty", "replay"):
        words = "The fitted parameters are taken as true"
        if "payoff" not in rows.columns:
            words += ": `hedgeray run uncertainty` shows what their error does"
        sentences.append(f"{words}.")
    if rows.name in _TRADED:
        is_continuous = "trades" not in fixed and "trades" not in rows.axes.keys
        terms = "" if "trading_cost" in rows.columns else " at no cost and"
        how = " continuously," if is_continuous and terms else ""
        sentences.append(
            f"The spot price is traded{how}{terms} with no carry, which futures do not offer."
        )
    if sentences:
        yield Finding("Taken as given", " ".join(sentences))
