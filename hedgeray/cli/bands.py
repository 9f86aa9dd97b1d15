"""The tables that end a run of draws from the fit's error."""

from collections.abc import Iterator, Mapping

import pandas as pd

from hedgeray.analysis.bands import bands, is_trend_in_doubt, read_draws, rising_share, what_varies
from hedgeray.core.columns import Role
from hedgeray.display.text import counted, readable, table_lines
from hedgeray.model.draws import DRAW, PLAN
from hedgeray.store.axes import TARGET, find_axes
from hedgeray.store.dataset import Dataset, open_table
from hedgeray.studies.inputs import column_of
from hedgeray.studies.uncertainty import UNCERTAINTY

_SECTIONS = {
    "planned for each draw": {
        "mean return, m": "m",
        "price": "hedged_price",
        "quantity": "hedged_quantity",
        "risk": "hedged_risk",
        "risk with no hedge": "unhedged_risk",
        "risk reduction, %": "risk_reduction",
    },
    "the fit's plan, kept": {
        "mean return": "kept_mean",
        "mean with no hedge": "kept_unhedged_mean",
        "gain in the mean": "kept_mean_gain",
        "risk": "kept_risk",
        "risk with no hedge": "kept_unhedged_risk",
    },
}
_RESULTS = [name for lines in _SECTIONS.values() for name in lines.values()]
_HEADINGS = {
    "fit": "the fit",
    "no_trend": "no trend",
    "low": "5%",
    "median": "median",
    "high": "95%",
    "from": "90% from",
    "to": "to",
}
_FEW = 4
"""Up to this many cells are all shown. Of more, each market's highest target is."""
_MOST_SHOWN = 24
_ENOUGH_DRAWS = 100


def _shown(name: str, value: float) -> float | None:
    if pd.isna(value):
        return None
    return round(100 * value, 1) if name.endswith("reduction") else float(f"{value:.5g}")


def _section(title: str, lines: Mapping[str, str], band: pd.Series) -> Iterator[str]:
    rows = []
    for words, name in lines.items():
        values = (_shown(name, band[f"{name}_{ending}"]) for ending in _HEADINGS)
        rows.append([words, *values, int(band[f"{name}_count"])])
    return table_lines((title, *_HEADINGS.values(), "draws"), [rows])


def _on_nulls(fit: pd.Series, trendless: pd.Series) -> Iterator[str]:
    if fit["status"] != "ok":
        yield f"The fit itself has the status {fit['status']}, so it has no plan to keep."
    elif pd.isna(fit["unhedged_risk"]):
        yield "No plan without a hedge earns this m, so the fit's has none to be compared with."
    if trendless["status"] != "ok":
        yield f"With no trend, the status is {trendless['status']}."


def _on_draws(fit: pd.Series, drawn: pd.DataFrame) -> Iterator[str]:
    """On the draws that are unlike the fit, or that some line of its tables lacks."""
    if pd.notna(fit["kappa"]) and (unreverting := (drawn["kappa"].fillna(0) == 0).sum()):
        yield f"{unreverting:,} draws have no mean reversion. They count like any other."
    if is_trend_in_doubt(drawn):
        yield (
            "Even the trend's sign is in doubt: the price tends to rise in "
            f"{rising_share(drawn):.0%} of the draws. So each 90% interval reaches to the value "
            "with no trend."
        )
    if pd.isna(fit["trades"]) and (daily := drawn["trades"].dropna()).size:
        yield (
            f"{daily.size:,} draws have no continuous hedge. They count with daily trading, "
            f"trades={daily.max():.0f}. To plan for that in all of them, add it to the command."
        )
    if statuses := drawn.loc[drawn["status"] != "ok", "status"].value_counts().to_dict():
        yield f"Draws with no hedged plan of their own: {counted(statuses)}."
    gains = drawn["kept_mean_gain"].dropna()
    if len(gains):
        yield (
            f"The kept plan earns less than no hedge in {(gains < 0).mean():.0%} of the draws, so "
            "weigh its risk against its mean."
        )
    counts = drawn[_RESULTS].count()
    if counts.between(1, len(drawn) - 1).any():
        yield (
            f"A line with fewer than {len(drawn):,} draws leaves out those that have no such "
            "value, so it understates the doubt."
        )


def _titles(fits: pd.DataFrame) -> pd.Series:
    """What sets each fit's cell apart, in the fits' own order."""
    inputs = [n for n in UNCERTAINTY.table.named(Role.INPUT) if not n.startswith(column_of(PLAN))]
    axes = find_axes(fits[inputs].astype("category")).gridded
    names = [n for n in dict.fromkeys(("car", "asset", "x0", *axes)) if n not in TARGET]
    ordered = fits.sort_values([*names, *TARGET])
    titles = [
        ", ".join(f"{name}={readable(fit[name])}" for name in names if pd.notna(fit[name]))
        for _, fit in ordered.iterrows()
    ]
    return pd.Series(titles, ordered.index)


def print_bands(dataset: Dataset) -> None:
    """For the one run that the dataset keeps to. The remarks are part of the answer."""
    draws = read_draws(open_table(dataset, UNCERTAINTY.table.name))
    found = bands(draws, _RESULTS)
    titles = _titles(draws.fits)
    shown = titles if len(titles) <= _FEW else titles.drop_duplicates(keep="last").head(_MOST_SHOWN)
    for fit_id, title in shown.items():
        fit = draws.fits.loc[fit_id]
        print(f"{title}, target.{fit['target_kind']}={readable(fit['target_value'])}\n")
        for heading, lines in _SECTIONS.items():
            print(*_section(heading, lines, found.loc[fit_id]), "", sep="\n")
        on_nulls = _on_nulls(fit, draws.trendless.loc[fit_id])
        print(*on_nulls, *_on_draws(fit, draws.drawn.loc[[fit_id]]), "", sep="\n")
    if draws.drawn[DRAW].max() < _ENOUGH_DRAWS:
        print("So few draws give too narrow a band. Use sample.count=256 or more.")
    if len(shown) < len(titles):
        print(f"The report also has the bands of {len(titles) - len(shown):,} other cells.")
    print(readable(what_varies(draws.drawn)), flush=True)
