"""What came of trading the hedge on simulated paths."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, on_trust, share_of, span, trusted
from hedgeray.analysis.wording import amount, percent
from hedgeray.store.doubts import in_words

_COLUMNS = ("strategy", "risk", "risk_se", "predicted_risk", "risk_reduction", "mean_gain")
_change = partial(percent, sign="+")


def _on_prediction(rows: Rows, hedged: pd.DataFrame) -> Iterator[str]:
    gaps = hedged["risk"] / hedged["predicted_risk"] - 1
    yield (
        "On simulated paths, the risk with hedging differs from its prediction by "
        f"{span(gaps, _change)}."
    )
    # With heavy tails there is no error to judge by.
    errors = (gaps.abs() * hedged["predicted_risk"] / hedged["risk_se"]).dropna()
    is_close = errors <= 2
    if len(errors):
        yield f"That is within two standard errors in {share_of(int(is_close.sum()), len(errors))}."
    if len(hedged) > 1 and not is_close.all():
        yield f"The gap is widest for {rows.place(gaps.abs().idxmax(), apart=['strategy'])}."


def backtest(rows: Rows) -> Iterator[Finding]:
    found = rows.read(_COLUMNS).dropna(subset=["risk", "risk_reduction"])
    doubted = rows.doubted()
    optimal = found[(found["strategy"] == "optimal") & (found["predicted_risk"] > 0)]
    if optimal.empty:
        yield Finding("The backtest", "No cell here has a hedge that was traded.")
        return
    hedged = trusted(optimal, doubted)
    sentences = [*_on_prediction(rows, hedged), *on_trust(optimal, doubted)]
    yield Finding("Does the hedge do as predicted?", " ".join(sentences))

    cells = rows.groups(["strategy"])
    is_alike = cells[found.index].isin(cells[hedged.index])
    mitigated = found[is_alike & (found["strategy"] == "mitigation")]
    words = (
        "Against the hedged plan left untraded, trading changes the risk by "
        f"{span(-hedged['risk_reduction'], _change)} and the mean by "
        f"{span(hedged['mean_gain'], amount)}, over {in_words(len(hedged))}."
    )
    if len(mitigated):
        words += (
            f" Mitigation alone changes the risk by {span(-mitigated['risk_reduction'], _change)}."
        )
    if (hedged["risk_reduction"] < 0).all() and (hedged["mean_gain"] > 0).all():
        words += (
            " So trading adds risk, to raise the mean: any cut comes from the price and quantity."
        )
    yield Finding("What trading itself does", words)
