"""Users' code is refused with a message that points at its fault."""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

from hedgeray import InputError, Payoff, load_asset, parameter, solve_payoff
from hedgeray.payoffs.market import GeneralMarket

MARKET = {"intercept": 100, "asset_slope": 1, "noise": 60}
HERE = r"test_checks\.py, line \d+"


class Sound(Payoff):
    def decisions(self):
        return {"stock": (0, math.inf)}

    def value(self, q, sizes):
        return 10 * min(sizes[0], q.stock) - 2 * q.stock

    def gradient(self, q, sizes):
        return 10.0 if sizes[0] < q.stock else 0.0


class OnePercentOff(Sound):
    def gradient(self, q, sizes):
        return [10.1 if sizes[0] < q.stock else 0.0]


class TooLong(Sound):
    def gradient(self, q, sizes):
        return np.zeros(2)


class NoReturn(Sound):
    def value(self, q, sizes):
        min(sizes[0], q.stock)


class Misspelt(Sound):
    def value(self, q, sizes):
        return q.stok


def unjittable(size):
    return open(size)


class BadHelper(Sound):
    def value(self, q, sizes):
        return unjittable(sizes[0])


class Penalty(Sound):
    def value(self, q, sizes):
        return 10 * min(sizes[0], q.stock) - 2 * q.stock - 30 * (sizes[0] > q.stock)


class Batches(Sound):
    def value(self, q, sizes):
        return 10 * min(sizes[0], q.stock) - 40 * math.ceil(q.stock / 20)


class IgnoresTheCovariance(Sound):
    """It is right for the whole period's noise, and wrong for what is left in mid-period."""

    def expected(self, q, sizes, covariance):
        spread = self.noise / math.sqrt(12)
        z = (q.stock - sizes[0]) / spread
        unsold = z * math.erfc(-z / math.sqrt(2)) / 2 + math.exp(-z * z / 2) / math.sqrt(
            2 * math.pi
        )
        return 8 * q.stock - 10 * spread * unsold


class Backwards(Sound):
    def decisions(self):
        return {"stock": (5, 1)}


class Unnamed(Sound):
    def decisions(self):
        return [(0, 1)]


class Raising(Sound):
    def decisions(self):
        return {"stock": (0, 1 / 0)}


class Clashing(Sound):
    def derived(self, q):
        return {"risk": q.stock}


class NoGradient(Sound):
    gradient = Payoff.gradient


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (
            OnePercentOff,
            rf"OnePercentOff.gradient \(.*{HERE}\) disagrees.* 10.1 for .* slope of 10",
        ),
        (TooLong, rf"TooLong.gradient \(.*{HERE}\) must return a number for each market size"),
        (NoReturn, "NoReturn.value .* must return one number, not None"),
        (Misspelt, rf"cannot compile Misspelt.value .*{HERE}: `stok` is not a decision"),
        (BadHelper, rf"cannot compile BadHelper.value .*{HERE}: .*'open'"),
        (Penalty, "may not jump in the sizes"),
        (Batches, "Batches.value .* may not jump in the decisions"),
        (IgnoresTheCovariance, "expected .* disagrees with `value`.* 25% of the covariance"),
        (Backwards, "Backwards.decisions .* stock cannot lie between 5 and 1"),
        (Unnamed, "must return names and bounds"),
        (Raising, rf"Raising.decisions .* failed. .*{HERE}: ZeroDivisionError"),
        (Clashing, "Two columns would be named hedged_risk"),
        (NoGradient, "has no method `gradient`"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_faulty_payoff(kind, message):
    with pytest.raises(InputError, match=message) as refusal:
        solve_payoff(kind(**MARKET), load_asset("wti"))
    assert len(str(refusal.value).splitlines()) == 1


class Smooth(Sound):
    def expected(self, q, sizes, covariance):
        spread = math.sqrt(covariance[0][0])
        z = (q.stock - sizes[0]) / spread
        unsold = z * math.erfc(-z / math.sqrt(2)) / 2 + math.exp(-z * z / 2) / math.sqrt(math.tau)
        return 8 * q.stock - 10 * spread * unsold


@pytest.mark.parametrize("noise", [60, 90, 120, 140, 200])
def test_a_sound_expectation_passes_however_far_out_its_kink_lies(noise):
    found = solve_payoff(Smooth(**MARKET | {"asset_slope": 0, "noise": noise}), load_asset("wti"))
    assert found.best_stock == pytest.approx(100 + norm.ppf(0.8) * noise / 12**0.5, rel=1e-4)


def test_parameters_and_bounds_may_be_written_in_the_usual_ways():
    class Base(Sound):
        weights: list = [1, 2]  # noqa: RUF012
        prices: list = parameter("Prices.", "money", [3, 4], above=0)
        count: int = 2

        def decisions(self):
            return {"stock": [(0, 20), (5, 30)], "free": (None, None)}

    class Heir(Base):
        count = 3
        noise: float = 5

    market = GeneralMarket(Heir(intercept=1, asset_slope=0), load_asset("wti"))
    assert (market.payoff.count, market.payoff.weights, market.payoff.prices) == (3, (1, 2), (3, 4))
    assert np.array(market.bounds).tolist() == [[0, 5, -math.inf], [20, 30, math.inf]]
    for changes, message in (({"count": 2.5}, "whole number"), ({"noise": -1}, "above 0")):
        with pytest.raises(InputError, match=message):
            GeneralMarket(Heir(intercept=1, asset_slope=0, **changes), load_asset("wti"))


def pair(x, intercept, asset_slope):
    return x, x


def partly_undefined(x, intercept, asset_slope):
    return intercept + math.log(x - 65)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda x: x, "is no demand rate"),
        (lambda x, intercept, asset_slope, bend: x, "needs bend"),
        (pair, "must return one number"),
        (partly_undefined, "not a finite number at some asset prices"),
    ],
)
def test_a_faulty_rate(rate, message):
    with pytest.raises(InputError, match=message):
        solve_payoff(Sound(**MARKET), load_asset("wti"), demand=rate)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": 0}, "noise=0: must be above 0"),
        ({"noise": [1, 2]}, "one for each intercept"),
        ({"intercept": "many"}, "must be numbers"),
        ({"intercept": [1, 2, 3], "correlation": -0.9}, "no noises can have these"),
        ({"intercept": [1, 2], "correlation": [[1, 0.5], [0.2, 1]]}, "symmetric 2 × 2"),
    ],
)
def test_faulty_market_sizes(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve_payoff(Sound(**MARKET | changes), load_asset("wti"))


MARGIN = 10.0


class Notebook(Sound):
    def value(self, q, sizes):
        return margin() * min(sizes[0], q.stock) - 2 * q.stock

    def gradient(self, q, sizes):
        return margin() * (sizes[0] < q.stock)


def margin():
    return MARGIN


def test_a_changed_constant_is_not_hidden_by_an_earlier_compilation(monkeypatch):
    def profit():
        return solve_payoff(Notebook(**MARKET), load_asset("wti"), fixed={"stock": 90}).v0

    assert profit() == pytest.approx(8 * 90, rel=1e-4)
    monkeypatch.setitem(globals(), "MARGIN", 12.0)
    assert profit() == pytest.approx(10 * 90, rel=1e-4)
