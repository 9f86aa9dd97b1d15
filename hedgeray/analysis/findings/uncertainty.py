"""How sure the hedge is, given the error of its fit."""

from collections.abc import Iterator

import pandas as pd

from hedgeray.analysis.bands import Draws, bands, what_varies
from hedgeray.analysis.findings.rows import Finding, Rows, for_place
from hedgeray.analysis.wording import amount, percent
from hedgeray.store.doubts import in_words

_ENOUGH_DRAWS = 100


def _on_band(band: pd.Series, place: str, is_alone: bool) -> Iterator[str]:
    cut = band.rename(lambda name: name.removeprefix("risk_reduction_"))
    where = for_place(place) + ("" if is_alone else ", where it helps most")
    yield f"By the fit, hedging cuts the risk by {percent(cut['fit'])}{where}."
    if cut["count"] > 0:
        yield (
            f"Over {in_words(int(cut['count']), 'draw')} from the fit's error, the median is "
            f"{percent(cut['median'])}, and the 90% interval runs from {percent(cut['from'])} to "
            f"{percent(cut['to'])}."
        )
    if (lacking := cut["draws"] - cut["count"]) > 0:
        yield f"In {lacking:,.0f} more it is undefined, so that understates the doubt."
    if not cut["draws"] >= _ENOUGH_DRAWS:
        yield "So few draws give too narrow an interval."


def _on_trend(band: pd.Series) -> Iterator[Finding]:
    trendless = band["risk_reduction_no_trend"]
    if pd.notna(trendless):
        words = f"With no trend, the cut would be {percent(trendless)}."
        if trendless < band["risk_reduction_fit"] / 2:
            yield Finding("It is a bet on the trend", f"{words} So most of it is that bet.")
        else:
            yield Finding("What it rests on", words)


def _on_kept_plan(drawn: pd.DataFrame) -> Iterator[Finding]:
    kept = drawn.dropna(subset="kept_mean_gain")
    if len(kept):
        gains = kept["kept_mean_gain"]
        yield Finding(
            "If the firm keeps the fit's plan",
            f"It earns less than with no hedging in {(gains < 0).sum():,} of "
            f"{in_words(len(kept), 'draw')}. The median gain in the mean is "
            f"{amount(gains.median())}. The median risk is {amount(kept['kept_risk'].median())}, "
            f"against {amount(kept['kept_unhedged_risk'].median())} with no hedging.",
        )


def uncertainty(fits: Rows, draws: Draws) -> Iterator[Finding]:
    """Of the fit that promises the most."""
    cells = fits.read(["uncertainty_id", "risk_reduction"]).dropna()
    topic = "How sure the cut is"
    if cells.empty:
        yield Finding(topic, "No fit has a risk both with and without hedging.")
        return
    best = cells["risk_reduction"].idxmax()
    fit_id = cells.at[best, "uncertainty_id"]
    band = bands(draws, ["risk_reduction"]).loc[fit_id]
    own = draws.drawn[draws.drawn.index == fit_id]
    sentences = list(_on_band(band, fits.place(best), len(cells) == 1))
    if doubted := int((own["caveats"].fillna("") != "").sum()):
        sentences.append(f"That counts {in_words(doubted, 'draw')} with caveats.")
    if len(own):
        sentences.append(what_varies(own))
    yield Finding(topic, " ".join(sentences))
    yield from _on_trend(band)
    yield from _on_kept_plan(own)
