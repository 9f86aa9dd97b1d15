"""A Series or a DataFrame is read, and checked, as its file would be."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import hedgeray
from hedgeray import InputError, calibrate_asset, calibrate_car
from hedgeray.config.sweep import load_sweep
from tests.support import assert_same_rows

SHAPES = {
    "unnamed, in a far time zone": lambda oil: oil.tz_localize("Asia/Tokyo").rename(None),
    "periods": lambda oil: oil.to_period("D").astype("Float64").rename_axis(None),
    "newest first": lambda oil: oil[::-1],
    "dates as text": lambda oil: oil.set_axis(oil.index.strftime("%m/%d/%Y")),
    "dates in a column": lambda oil: oil.reset_index().set_axis(np.arange(len(oil)) * 3),
    "no headings": lambda oil: pd.DataFrame({0: oil.index, 1: oil.to_numpy()}),
    "two levels": lambda oil: pd.concat({("Open", "CL"): oil * 2, ("Close", "CL"): oil}, axis=1),
    "Arrow": lambda oil: pa.Table.from_pandas(oil.reset_index()),
}


@pytest.fixture(scope="module")
def year(oil):
    return oil["2011"]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_fit_of_its_file(shape, year, saved):
    ours = calibrate_asset(SHAPES[shape](year), model="gbm")
    theirs = calibrate_asset(saved(year), model="gbm")
    assert (ours.asset, ours.start, ours.end) == (theirs.asset, theirs.start, theirs.end)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda oil: oil.mask(oil.index == "2011-03-01", -5), "2011-03-01.*at or below zero"),
        (lambda oil: oil.mask(oil.index == "2011-03-01", np.inf), "'inf' is not a number"),
        (lambda oil: pd.concat([oil, oil[:1] * 2]), "conflicts with"),
        (lambda oil: oil[:10], "too few prices"),
        (lambda oil: oil.to_frame("a").assign(b=oil * 2), "--column"),
    ],
)
def test_the_refusals_of_its_file(spoil, words, year, saved):
    for given in (spoil(year), saved(spoil(year))):
        with pytest.raises(InputError, match=words) as refusal:
            calibrate_asset(given)
        assert refusal.value.__notes__[0].startswith("In Python, a flag is a keyword: ")


def test_gaps_and_dates_to_skip(year):
    prices = year.mask(year.index == "2011-03-01")
    fit = calibrate_asset(prices, model="gbm", skip=year.index[:2], end=np.datetime64("2011-12-29"))
    assert fit.rows_dropped == {"missing": 1, "skipped": 2, "outside the dates": 1}
    with pytest.raises(InputError, match="has no dates"):
        calibrate_asset(year.reset_index(drop=True))


def test_a_car_and_its_record(oil, fit, saved):
    mean = oil.resample("MS").mean()
    errors = np.random.default_rng(0).standard_normal((2, len(mean)))
    units = 1200 - 3 * mean + 30 * errors[0]
    price = 22 - mean / 80 + errors[1] / 50
    known = {"fix": {"cost": 12, "price_slope": 110}, "deseasonalise": False}
    ours = calibrate_car(units.rename(None), prices=price.rename(None), asset=oil, **known)
    table = pd.DataFrame({"Units": units, "Price": price})
    assert ours.car == calibrate_car(saved(table), asset=oil, **known).car
    assert "quality of the fit" in ours._repr_html_()

    drawn = load_sweep("uncertainty", {"car": ours, "asset": ours, "sample.count": 4})
    assert not drawn.notes
    assert min(len(drawn.design.distinct(key)) for key in ("car.noise", "asset.sigma")) == 5
    assert not load_sweep("cell", {"car": ours, "asset": fit}).notes
    (note,) = load_sweep("cell", {"car": ours}).notes
    assert "suits no other asset" in note


def test_a_replay(year, saved):
    options = {"serial": True, "progress": False, "start": "2011-11"}
    for out, prices in {"series": year, "file": saved(year)}.items():
        hedgeray.run("replay", "car=sport", prices=prices, out=out, **options)
    assert_same_rows(Path("series"), Path("file"))
