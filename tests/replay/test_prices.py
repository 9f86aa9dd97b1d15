"""Reading the file, choosing the months, and knowing which of them are stored."""

import pandas as pd
import pytest

import hedgeray
from hedgeray import InputError
from tests.support import assert_same_rows

WINDOW = "replay.window_years=1"


def test_a_longer_download_costs_only_its_new_months(run, daily):
    with pytest.warns(UserWarning, match="the last whole month is 2014-09"):
        assert run(daily[:"2014-10-20"], WINDOW, start="2014-07", out="a").computed == 3
    longer = run(daily["2012":], WINDOW, start="2014-07", out="a")
    assert (longer.cells, longer.computed) == (6, 3)
    assert_same_rows(longer.dataset.path, run(daily, WINDOW, start="2014-07").dataset.path)


@pytest.mark.parametrize(
    ("window", "day", "redone"),
    [
        ("1", "2013-08-15", 2),
        ("1", "2014-11-14", 2),
        ("1", "2013-06-28", 0),
        ("null", "2014-09-15", 1),
        ("null", "2014-09-30", 2),
    ],
)
def test_a_revised_price_costs_the_months_that_used_it(run, daily, window, day, redone):
    cells = f"replay.window_years={window}"
    run(daily, cells, start="2014-07", out="a")
    revised = daily.where(daily.index != day, daily + 0.01)
    assert run(revised, cells, start="2014-07", out="a").computed == redone


def test_keys_that_a_month_does_not_use_make_no_cells(run, daily):
    with pytest.warns(UserWarning, match="count") as notes:
        result = run(
            daily,
            "replay.window_years=1,null",
            "asset.x0=40,70",
            "asset.kappa=1,2",
            start="2014-12",
        )
    assert [str(note.message).split()[0] for note in notes[:2]] == ["asset.x0", "asset.kappa"]
    assert result.cells == result.computed == 3


def test_by_default_every_month_that_has_its_window_is_replayed(replay, daily):
    months = replay(daily["2011-01-20":"2012-05"], "replay.window_years=1,null").loc["none"].index
    assert list(months) == sorted(["2012-02", "2012-03", "2012-04", "2012-05"] * 2)


def test_a_month_with_a_gap_has_a_status(replay, daily):
    holed = daily.drop(daily["2014-08-08":"2014-08-22"].index).drop(daily["2014-10"].index)
    with pytest.warns(UserWarning, match="no prices between 2014-08-07 and 2014-08-25"):
        rows = replay(holed, WINDOW, start="2014-07")
    lacking = rows[rows.status == "no_prices"]
    assert len(rows) == 6 * 4
    assert list(lacking.loc["optimal"].index) == ["2014-08", "2014-10", "2014-11"]
    assert lacking["mean"].isna().all()
    assert (lacking.caveats == "").all()


@pytest.mark.parametrize(("rule", "trades"), [("W-FRI", [5, 4, 5]), ("MS", [1, 1, 1])])
def test_weekly_and_monthly_prices_are_traded_as_often(replay, daily, rule, trades):
    sparse = daily.resample(rule).last()
    with pytest.warns(UserWarning, match="these .*ly|are .*ly") as notes:
        rows = replay(sparse, "replay.window_years=3", start="2014-08", end="2014-10")
    assert "nobody could have traded at them" in str(notes[0].message)
    assert f"add trades={trades[0]}" in str(notes[1].message)
    assert list(rows.trades_made["optimal"]) == trades
    assert (rows.status == "ok").all()


def test_a_negative_price_must_be_skipped_if_a_month_uses_it(run, daily):
    broken = daily.where(daily.index != "2014-04-21", -37.0)
    with pytest.raises(InputError, match="--skip 2014-04-21"):
        run(broken, WINDOW, start="2014-12")
    assert run(broken, WINDOW, start="2014-12", skip="2014-04-21").statuses == {"ok": 1}
    assert run(broken, start="2014-12").statuses == {"ok": 1}


def test_a_file_is_read_as_calibrate_reads_it(run, daily):
    table = pd.DataFrame({"Oil": daily, "Gas": daily / 9})
    text = table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    run(daily, start="2014-12", out="a")
    assert run(text, start="2014-12", column="Oil", date_order="dmy", out="a").computed == 0


def test_another_assets_prices_get_a_note(run, daily):
    with pytest.warns(UserWarning, match="fit it with replay.window_years"):
        run(daily / 20, start="2014-12")


@pytest.mark.parametrize(
    ("overrides", "reading", "message"),
    [
        ([WINDOW], {"start": "2011-06"}, "first month that has .* before it is 2012-01"),
        ([], {"start": "2011-01"}, "first month that has a price before it is 2011-02"),
        ([], {"end": "2010"}, "Use a later --end"),
        ([], {"start": "2015"}, "before --start"),
        (["replay.window_years=5"], {}, "no month has replay.window_years=5"),
        (["replay.window_years=0.05"], {}, "Use a longer window"),
        (["horizon=0.25"], {}, "must be 1/12"),
        (["payoff=substitutes"], {}, "study=replay is for the main model"),
        (["backtest.position_limit=1"], {}, "replay.position_limit"),
    ],
)
def test_refusals(run, daily, tmp_path, overrides, reading, message):
    with pytest.raises(InputError, match=message):
        run(daily, *overrides, out="a", **reading)
    assert not (tmp_path / "a").exists()


def test_only_a_replay_takes_prices_and_it_needs_them(tmp_path):
    with pytest.raises(InputError, match="Give their file to --prices"):
        hedgeray.run("replay", out=tmp_path)
    with pytest.raises(InputError, match="--start is for a replay"):
        hedgeray.run("paper", out=tmp_path, start="2010")
    with pytest.raises(TypeError, match="'serail'"):
        hedgeray.run("paper", out=tmp_path, serail=True)
