"""Each sentence that a page opens with, against SQL or pandas on the stored rows."""

import html
import re
from math import log

import pandas as pd
import pytest

import hedgeray
from hedgeray.analysis.findings.replay import _verdict
from hedgeray.analysis.wording import amount, percent
from hedgeray.report.data.focus import make_focus
from hedgeray.report.data.tables import numbered_tables
from hedgeray.report.figures.gallery import Gallery
from hedgeray.report.findings import Opening
from tests.calibrate.simulated import daily_prices
from tests.support import DATA


def opening(folder, **at):
    dataset = hedgeray.Dataset(folder)
    tables = numbered_tables(dataset)
    return Opening(dataset, Gallery(dataset, tables, make_focus(tables.values(), at, ())))


def told(folder, **at):
    found = opening(folder, **at)
    return {finding.topic: finding.text for finding in found.of(found.studies[0])}


def ask(folder, sql):
    """The first row."""
    return [column[0].as_py() for column in hedgeray.Dataset(folder).query(sql).columns]


def says(text, pattern, *expected):
    """Each # in the pattern is a number, which must be the expected one to the digits printed."""
    number = r"([+−]?[\d,]*\.?\d+[M%]?)"
    found = re.search(number.join(map(re.escape, pattern.split("#"))), text)
    assert found, text
    for printed, value in zip(found.groups(), expected, strict=True):
        unit = {"M": 1e6, "%": 0.01}.get(printed[-1], 1)
        digits = printed.rstrip("M%").replace(",", "").replace("−", "-")
        step = 10.0 ** -len(digits.partition(".")[2])
        if not isinstance(value, int) and "." not in digits and unit == 1:
            step = 10.0 ** max(len(digits.lstrip("+-")) - 3, 0)
        assert float(digits) * unit == pytest.approx(value, abs=0.5001 * step * unit), text


@pytest.fixture(scope="module")
def of_grid(grid):
    return told(grid)


SOUND = "from frontier where caveats = '' and risk_reduction is not null"


@pytest.mark.parametrize(
    ("value", "words"),
    [(25.15e6 + 1, "25.2M"), (999_600, "1.00M"), (-41_632, "−41,600"), (1.5, "1.50"), (0, "0")],
)
def test_amounts(value, words):
    assert amount(value) == words
    assert percent(-1e-5, "+") == "0.0%"


def test_the_benefit_leaves_out_cells_with_caveats_and_says_so(grid, of_grid):
    text = of_grid["How much hedging helps"]
    summary = "min(risk_reduction), max(risk_reduction), median(risk_reduction), count(*)"
    says(
        text, "by # to #, with a median of # over # cells", *ask(grid, f"select {summary} {SOUND}")
    )
    place = "car, x0, alpha, kappa, target_value"
    car, *best = ask(
        grid, f"select {place}, unhedged_risk, hedged_risk {SOUND} order by risk_reduction desc"
    )
    says(text, f"most for {car}, X₀ = #, α = #, κ = #, ratio = # (from # to #)", *best)
    car, *worst = ask(grid, f"select {place} {SOUND} order by risk_reduction")
    says(text, f"least for {car}, X₀ = #, α = #, κ = #, ratio = #.", *worst)
    counts = "count(risk_reduction) filter (caveats <> ''), count(*) - count(risk_reduction)"
    pattern = "leaves out # cells with caveats. One of the two risks is undefined in # more"
    says(text, pattern, *ask(grid, f"select {counts} from frontier"))


def test_most_of_the_cut_goes_when_the_trend_does(grid, of_grid):
    text = of_grid["It is a bet on the trend"]
    columns = "m - hedged_production_mean, m, risk_reduction, car, x0, sigma, target_value"
    gain, m, cut, car, x0, sigma, ratio = ask(grid, f"select {columns} {SOUND} order by 3 desc")
    says(text, "counts on trading to earn #, for a mean return of #", gain, m)
    assert "Most of that cut is this bet" in text
    market = hedgeray.Market(hedgeray.load_car(car), hedgeray.GBM(x0=x0, sigma=sigma, mu=0))
    assert hedgeray.solve_cell(market, hedgeray.Target(ratio=ratio)).risk_reduction < cut / 2


def test_no_bet_is_claimed_where_there_is_no_trend(sweep):
    found = told(sweep("cell", "asset=gbm", "asset.mu=0", "target.ratio=0.95"))
    assert "no bet on a trend" in found["What it rests on"]
    assert "It is a bet on the trend" not in found


def test_the_drivers_are_total_indices_of_the_rows_in_focus(grid):
    text = told(grid, car="sport", ratio=[0.9, 1])["What drives it"]
    rows = hedgeray.Dataset(grid).to_pandas("frontier")
    rows = rows.query("car == 'sport' and target_value in (0.9, 1)")
    letters = {"x0": "X₀", "alpha": "α", "kappa": "κ", "target_value": "the target"}
    totals = {}
    for name, letter in letters.items():
        within = rows.groupby([other for other in letters if other != name]).risk_reduction
        totals[letter] = within.var(ddof=0).mean() / rows.risk_reduction.var(ddof=0)
        says(text, f"{letter} (#)", totals[letter])
    assert f"depends on {max(totals, key=totals.get)}" in text
    assert "count the cells with caveats" in text


def test_drivers_warn_of_nulls_and_of_first_indices(of_grid, sampled):
    assert "leave out the cells in which the cut is undefined" in of_grid["What drives it"]
    assert "sample.method=saltelli" in told(sampled)["What drives it"]


def test_the_decisions(grid, of_grid):
    changes = [
        f"{end}(hedged_{name} / unhedged_{name} - 1)"
        for name in ("price", "quantity")
        for end in ("min", "max")
    ]
    expected = ask(grid, f"select {', '.join(changes)} {SOUND}")
    says(of_grid["The decisions"], "price by # to # and quantity by # to #", *expected)


def test_where_the_trend_hurts(grid, of_grid):
    text = of_grid["Where the trend hurts"]
    rows = hedgeray.Dataset(grid).to_pandas("markets")
    hurt = rows.query("trend == 'hurts'")
    negative = hurt.query("hurting_factor < 0")
    counts = int(sum(rows.trend == "helps")), len(rows), len(hurt) - len(negative), len(negative)
    pattern = "demand in # of # markets, hurts it with Δ > 0 in #, hurts it with Δ < 0 in #"
    says(text, pattern, *counts)
    for car, course, sign in (("sport", "rise", 1), ("compact", "fall", -1)):
        own = hurt[hurt.car == car]
        assert all(sign * (own.kappa * (own.alpha - own.x0.map(log)) + own.sigma**2 / 2) > 0)
        says(
            text,
            f"{car} when the price tends to {course}, only where X₀ is # to #",
            own.x0.min(),
            own.x0.max(),
        )
    own = negative[negative.car == "sport"]
    says(
        text.partition("hurts sport")[2],
        "with Δ < 0 only where X₀ is # to #",
        own.x0.min(),
        own.x0.max(),
    )


def test_the_caveats_and_what_was_held(grid, of_grid):
    counts = (
        "count(*) filter (caveats <> ''), count(*), count(*) filter (caveats like '%untradeable%')"
    )
    says(
        of_grid["Caveats"],
        "on # of # cells: `untradeable` in #",
        *ask(grid, f"select {counts} from frontier"),
    )
    assert "Held throughout: wti, σ = 0.3327." in of_grid["Taken as given"]
    assert "traded continuously" in of_grid["Taken as given"]


def test_failed_unchecked_and_wholly_doubted_cells(one_cell, altered, sweep):
    assert "with no check for caveats" in told(DATA / "format-1")["Caveats"]
    doubted = told(sweep("cell", "horizon=0.25"))["How much hedging helps"]
    assert "has caveats, so this may mislead" in doubted
    nothing = dict.fromkeys(["risk_reduction", "hedged_risk", "caveats"])
    failed = told(altered(one_cell, frontier={"status": lambda row: "failed", **nothing}))
    assert "no comparison" in failed["How much hedging helps"]
    assert failed["Caveats"] == "The main result is missing in the one cell: `failed` in 1."


def test_the_page_has_the_sentences_and_a_figure_that_suits_them(grid, of_grid, sweep, tmp_path):
    page = html.unescape(hedgeray.write_report(grid, tmp_path / "page.html").read_text())
    assert of_grid["How much hedging helps"] in page
    assert re.findall('<section id="(.*?)"', page)[1] == "risk_reduction_map"
    harm = sweep("cell", "asset.x0=30", "asset.kappa=2", "asset.alpha=3.7,4.5")
    assert opening(harm).leads() == ("hurting_factor",)
    assert next(iter(told(harm))) == "Where the trend hurts"


def test_a_place_has_its_zipped_inputs_and_its_kind_of_target(sweep):
    zipped = "asset.x0=40,60", "asset.alpha=4.3,4.1", "zip=[asset.x0,asset.alpha]"
    folder = sweep("cell", *zipped, "target.m=5e7", out=sweep("cell", *zipped))
    assert "most for X₀ = 40, α = 4.3, ratio = 1 " in told(folder)["How much hedging helps"]


def test_trades(sweep):
    folder = sweep("trading", "asset.kappa=1,9", "trades=null,1,4")
    text = told(folder)["How often to trade"]
    risks = (
        hedgeray.Dataset(folder).to_pandas("frontier").set_index(["kappa", "trades"]).hedged_risk
    )
    assert risks[9, 4] / risks[9, 1] < risks[1, 4] / risks[1, 1]
    for end, kappa in (("most", 9), ("least", 1)):
        pattern = f"{end} for κ = {kappa}: the hedged risk is # with 1 trade, and # with 4"
        says(text, pattern, risks[kappa, 1], risks[kappa, 4])


def test_a_backtest(sweep):
    folder = sweep("backtest", "car=sport", "backtest.paths=5000")
    found = told(folder)
    rows = hedgeray.Dataset(folder).to_pandas("backtest").pivot(index="x0", columns="strategy")
    rows = rows[~rows.heavy_tails.optimal.astype(bool)]
    gaps = rows.risk.optimal / rows.predicted_risk.optimal - 1
    says(found["Does the hedge do as predicted?"], "prediction by # to #", gaps.min(), gaps.max())
    errors = (rows.risk.optimal - rows.predicted_risk.optimal).abs() / rows.risk_se.optimal
    assert errors.max() < 2
    assert "within two standard errors in all 3 cells" in found["Does the hedge do as predicted?"]
    added = rows.risk.optimal / rows.risk.none - 1
    gains = rows["mean"].optimal - rows["mean"].none
    ends = added.min(), added.max(), gains.min(), gains.max()
    says(found["What trading itself does"], "risk by # to # and the mean by # to #", *ends)
    assert ("trading adds risk" in found["What trading itself does"]) == (min(ends) > 0)


def test_the_fits_error(sweep):
    folder = sweep("uncertainty", "target.ratio=0.95,1", "sample.count=8", "backtest.paths=200")
    found = told(folder)

    def of(values, draws):
        return ask(folder, f"select {values} from uncertainty where target_value = 1 and {draws}")

    text = found["How sure the cut is"]
    says(text, "risk by # for ratio = 1", *of("risk_reduction", "draw is null"))
    says(
        text,
        "Over # draws from the fit's error, the median is #",
        *of("count(*), median(risk_reduction)", "draw > 0"),
    )
    says(found["It is a bet on the trend"], "would be #", *of("risk_reduction", "draw = 0"))
    losses = of(
        "count(*) filter (kept_mean < kept_unhedged_mean), median(kept_mean_gain)", "draw > 0"
    )
    says(
        found["If the firm keeps the fit's plan"],
        "in # of 8 draws. The median gain in the mean is #",
        *losses,
    )


def test_a_replay(saved, tmp_path):
    cells = {"car": "sport", "target.ratio": [0.9, 0.95, 1], "replay.paths": 100}
    prices = saved(daily_prices(seed=0, years=1)[:"2011-05"])
    folder = hedgeray.run(
        "replay", cells, prices=prices, out=tmp_path / "out", serial=True
    ).dataset.path
    found = told(folder)
    sql = "select avg(mean), sqrt(avg(miss^2)) from replay where target_value = 1 and strategy = "
    says(
        found["What it earned"],
        "hedging earned # a month and missed its target by #",
        *ask(folder, f"{sql}'optimal'"),
    )
    says(
        found["What it earned"],
        "No hedging earned #, and missed by #",
        *ask(folder, f"{sql}'unhedged'"),
    )
    gains = (
        "select avg(trading_gain) as g from replay where strategy = 'optimal' group by target_value"
    )
    says(
        found["Did hedging help?"],
        "gained # to # a month",
        *ask(folder, f"select min(g), max(g) from ({gains})"),
    )
    worst = "select min(mean - m) from replay where target_value = 1 and strategy = "
    ends = [*ask(folder, f"{worst}'optimal'"), *ask(folder, f"{worst}'unhedged'")]
    says(found["What it earned"], "less the target, were # and #", *ends)
    assert "clearly" not in found["Did hedging help?"]
    assert "no carry" in found["Cautions"]


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (-3, -1, "better in 1 of 2 settings, and clearly worse in 0"),
        (1, 3, "no setting, and clearly worse in 1"),
    ],
)
def test_a_replay_is_judged_by_its_intervals(low, high, words):
    excess = {"": [(low + high) / 2, -5], "_low": [low, None], "_high": [high, 1]}
    assert words in _verdict(
        pd.DataFrame({f"excess_miss{end}": own for end, own in excess.items()})
    )


def test_a_surface(sweep):
    steps = "surface.price_offset=-1,0,1", "surface.vpq_offset=0,0.5,1"
    folder = sweep("surface", "car=sport", "asset.x0=40", *steps)
    found = told(folder)
    risk = (
        hedgeray.Dataset(folder)
        .to_pandas("surface")
        .pivot(index="price_offset", columns="vpq_offset", values="variance")
        ** 0.5
    )
    says(found["The least risk"], "is #, over 1 surface. It lies on an edge", risk.min(axis=None))
    factors = risk[0].max() / risk.at[0, 0], risk.loc[0].max() / risk.at[0, 0]
    says(
        found["A wrong decision"],
        "by # if only the price is wrong and by # if only the VPQ",
        *factors,
    )


def test_frontiers_with_no_hedge(sweep):
    folder = sweep("unhedged", "car=sport", "asset.x0=40", "target.ratio=0.8,0.9,1")
    found = told(folder)
    rows = hedgeray.Dataset(folder).to_pandas("unhedged").set_index("target_value")
    risk = rows.unhedged_risk
    says(found["Aiming lower"], "0.9 in place of 1 cuts that risk by #", 1 - risk[0.9] / risk[1])
    says(
        found["Which lever to use"], "by # if only the price", rows.price_only_risk[0.9] / risk[0.9]
    )
