"""A fraction stands wherever a number does, and is the float that Python's division gives."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from hedgeray import InputError
from hedgeray.cli.app import app
from hedgeray.config.grammar import parse
from hedgeray.config.sweep import load_sweep
from tests.config.conftest import cells_of, rows


@given(st.integers(-(10**9), 10**9), st.integers(1, 10**9))
def test_a_fraction_is_pythons_quotient(numerator, denominator):
    assert parse(f"key={numerator}/{denominator}").values == [numerator / denominator]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1/12,1/4,1", [1 / 12, 0.25, 1]),
        ("[1/3,'2/3']", [1 / 3, 2 / 3]),
        ("1.5e2 / 4", [37.5]),
        ("range(1/12,1,1/12)", [month / 12 for month in range(1, 12)]),
        ("linspace(1/52,1,52)", [week / 52 for week in range(1, 53)]),
        ("sort(1/2,1/12,1/3)", [1 / 12, 1 / 3, 1 / 2]),
    ],
)
def test_lists_and_ranges_of_fractions(text, values):
    assert list(parse(f"key={text}").values) == values


def test_an_interval_between_fractions():
    interval = parse("horizon=tag(log,interval(1/12,1/4))")
    assert (interval.low, interval.high, interval.log) == (1 / 12, 0.25, True)


@pytest.mark.parametrize(
    ("file", "overrides"),
    [
        ("horizon: 1", ["horizon=1/12"]),
        ("horizon: 1", {"horizon": "1/12"}),
        ("horizon: 1", {"horizon": ["1/12"]}),
        ("horizon: 1", ["cases=[{horizon:1/12}]"]),
        ("horizon: 1/12", []),
        ("horizon: ${target.ratio}/12", []),
        ("axes: {horizon: 1/12}", []),
        ("axes: {horizon: [1/12, 2/24]}", []),
        ("cases: [{horizon: 1/12}]", []),
    ],
)
def test_a_twelfth_is_the_default_cell(write, file, overrides):
    assert list(cells_of(write(file), overrides).id) == list(cells_of("cell").id)


def test_fractions_in_a_group_and_in_a_payoffs_list(write, tmp_path):
    write("defaults: [wti, _self_]\nsigma: 1/3", "conf/asset/third.yaml")
    path = write("defaults: [substitutes]\npayoff: {salvage: [1/3, 2/3]}\naxes: {asset.x0: 40}")
    cells = cells_of(path, ["asset=third"], [tmp_path / "conf"])
    assert rows(cells, "asset.sigma", "payoff.salvage_2") == [(1 / 3, 2 / 3)]


@pytest.mark.parametrize(
    ("file", "overrides"),
    [
        ("horizon: 1", ["horizon=1/0"]),
        ("horizon: 1", ["horizon=range(1/12,1/0.0)"]),
        ("horizon: 1", ["horizon=interval(1/12,1/0)"]),
        ("horizon: 1/0", []),
        ("cases: [{horizon: 0/0}]", []),
    ],
)
def test_a_division_by_zero_is_refused(write, file, overrides):
    with pytest.raises(InputError, match=r"horizon=.*It divides by zero"):
        load_sweep(write(file), overrides)


def hedge(*flags):
    state = "--asset-price", "43", "--demand", "9000", "--gains", "0"
    return CliRunner().invoke(app, ["hedge", "--format", "json", *state, *flags])


def test_a_flag_takes_a_fraction():
    assert json.loads(hedge("--elapsed", "1/24").stdout)["elapsed"] == 1 / 24


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--elapsed", "1/0"], "It divides by zero"),
        (["--elapsed", "2 weeks"], "Write `--elapsed 2/52`"),
        (["--gains", "1,500,000"], "Write `--gains 1500000`"),
        (["--asset.x0=40"], "write it with no dashes"),
    ],
)
def test_a_bad_flag_gets_advice(flags, advice):
    done = hedge(*flags)
    assert done.exit_code == 2
    assert advice in done.stderr
