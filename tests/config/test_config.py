import subprocess
import sys
from decimal import Decimal

import hydra
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from scipy.stats import norm

from hedgeray import InputError
from hedgeray.config.compose import Composer
from hedgeray.config.dotted import flatten
from hedgeray.config.grammar import parse
from hedgeray.config.supplied import Supplied
from hedgeray.config.sweep import load_sweep
from hedgeray.design.design import PAGE, Design
from hedgeray.model.presets import shipped
from tests.config.conftest import cells_of, rows


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(0,1.1,0.1)", [i / 10 for i in range(11)]),
        ("range(3)", [0, 1, 2]),
        ("range(5,1,-2)", [5, 3]),
        ("sort(range(0,5,2),reverse=true)", [4, 2, 0]),
        ("linspace(0.9,1.0,11)", [i / 100 for i in range(90, 101)]),
        ("linspace(2,9,1)", [2]),
        ("linspace(1e-20,3e-20,3)", [1e-20, 2e-20, 3e-20]),
        ("choice(1,2)", [1, 2]),
        ("[1,2.5]", [1, 2.5]),
    ],
)
def test_ranges_are_exact(text, values):
    assert list(parse(f"key={text}").values) == values


@given(
    start=st.decimals(-5, 5, places=3),
    step=st.decimals("0.001", 1, places=3),
    count=st.integers(1, 30),
)
def test_a_range_holds_the_decimals_that_a_user_would_type(start, step, count):
    values = parse(f"key=range({start},{start + step * count},{step})").values
    assert list(values) == [float(start + step * Decimal(i)) for i in range(count)]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("paper", 6),
        ("frontier", 126),
        ("surface", 6 * 41**2),
        ("landscape", 11_088),
        ("million", 10**6),
        ("hurting", 38),
        ("unhedged", 306),
        ("backtest", 6),
        ("cell", 1),
    ],
)
def test_named_sweeps(name, cells):
    assert load_sweep(name).design.cells == cells


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("asset.kapa=1", "asset.kapa=1: Unknown key 'asset.kapa'. Did you mean 'asset.kappa'"),
        ("x0=40", "Did you mean 'asset.x0'"),
        ("car=sprot", "Unknown car 'sprot'. Did you mean 'sport'"),
        ("car=glob(z*)", "it is empty"),
        ("sim.engine=nestd", "Did you mean 'nested'"),
        ("asset.x0=40,0", "asset.x0=0: must be above 0"),
        ("asset.x0=range(-2,5)", "asset.x0=-2: must be above 0"),
        ("asset.x0=interval(0,5)", "asset.x0=0: must be above 0"),
        ("asset.x0=normal(5,10)", r"normal\(5,10\): the sample reaches asset.x0=-.*lognormal"),
        ("asset.x0=normal(70,0)", "standard deviation in normal.* must be above 0"),
        ("asset.x0=normal(70)", r"Cannot read.*normal\(mean,sd\)"),
        ("asset.x0=lognormal(70,10)", r"write lognormal\(median,sigma\)"),
        ("asset.mu=lognormal(-1,1)", "a median above 0"),
        ("asset.x0=40,normal(70,5)", "must be a number"),
        ("trades=normal(20,2)", "cannot be sampled"),
        ("asset.x0=nan", "asset.x0=nan: must be a finite number"),
        ("asset.x0=abc", "asset.x0=abc: must be a number"),
        ("asset.x0=null", "asset.x0=null: must be a number"),
        ("asset.x0=", "asset.x0=: must be a number"),
        ("asset.x0", "is not an override"),
        ("asset.x0=range(5,1)", r"asset.x0=range\(5,1\).*it is empty"),
        ("asset.x0=range(1,5,0)", "its step is zero"),
        ("asset.x0=linspace(1,5,0)", "it is empty"),
        ("asset.x0=linspace(1,5)", "Cannot read"),
        ("asset.x0=range(1,1e12)", "an axis may have 10,000,000"),
        ("asset.x0=(", "Cannot read"),
        ("car.salvage=0,30000", "car.salvage=30000: must be below car.cost=20467.1"),
        ("car.salvage=10,50 car.cost=60,40", "car.salvage=50: must be below car.cost=40"),
        ("asset.mu=0.1", "asset.mu is not a key of asset=wti"),
        ("asset=gbm asset.kappa=1", "asset.kappa is not a key of asset=gbm"),
        ("target.m=1 target.ratio=1", "Give only one of"),
        ("target=m", "target.m has no value"),
        ("surface.price=1", "only the surface study"),
        ("sim.seed=linspace(0,1,3)", "sim.seed=0.5: must be a whole number"),
        ("study=frontier,surface", "it takes one value"),
        ("zip=[car,asset.x0]", "car has 2, asset.x0 has 3"),
        ("zip=[car,asset.x1]", "Did you mean 'asset.x0'"),
        ("asset.alpha=${asset.x0}", "asset.alpha refers to a key that is an axis"),
        ("asset.x0=range(1,1e6) asset.kappa=range(1e6)", "The limit is 10,000,000,000"),
    ],
)
def test_bad_overrides_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_sweep("frontier", overrides.split())


def test_spellings_of_a_number_are_one_cell():
    cells = cells_of(
        "paper", ["car=sport,sport", "asset.x0=1,1.0,1e0", "asset.kappa=0.3,0.30,0,-0.0"]
    )
    assert rows(cells, "asset.x0", "asset.kappa") == [(1, 0), (1, 0.3)]
    assert set(cells.id) == set(
        cells_of("paper", {"car": "sport", "asset.x0": 1, "asset.kappa": np.array([0, 0.3])}).id
    )


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_python_may_give_any_sequence(kind):
    cells = cells_of("hurting", {"car": kind(["compact"]), "asset.alpha": kind([3, 4])})
    assert rows(cells, "car", "asset.x0", "asset.alpha") == [
        ("compact", 250, 3),
        ("compact", 250, 4),
    ]


def test_a_target_replaces_the_others():
    for overrides in (["target.m=5,6"], ["target=m", "target.m=5,6"]):
        assert set(cells_of("frontier", overrides).filter(like="target")) == {"target.m"}
    assert set(cells_of("frontier", ["target=risk_aversion"]).filter(like="target")) == {
        "target.risk_aversion"
    }


def test_a_key_is_an_axis_only_where_it_applies():
    cells = cells_of(
        "paper", ["car=sport", "~asset.x0", "asset=glob(*)", "+asset.kappa=1,2"]
    ).fillna(-1)
    assert rows(cells, "asset", "asset.x0", "asset.kappa") == [
        ("gbm", 70, -1),
        ("wti", 70, 1),
        ("wti", 70, 2),
    ]
    assert load_sweep("landscape", ["asset=gbm"]).design.cells == 2 * 9 * 11


def test_zipped_axes_cross_the_others():
    zipped = [
        "asset.x0=30,250",
        "asset.kappa=1,2",
        "asset.sigma=3,4",
        "zip=[[car,asset.x0],[asset.kappa,asset.sigma]]",
    ]
    assert rows(cells_of("paper", zipped), "car", "asset.x0", "asset.kappa", "asset.sigma") == [
        ("compact", 250, 1, 3),
        ("compact", 250, 2, 4),
        ("sport", 30, 1, 3),
        ("sport", 30, 2, 4),
    ]


def test_choosing_a_car_keeps_its_own_values(write):
    path = write("axes: {car: [sport, compact], asset.x0: [30, 250]}\nzip: [car, asset.x0]")
    assert rows(cells_of(path, ["car=compact"]), "car", "asset.x0") == [("compact", 250)]
    assert set(cells_of("hurting", ["car=compact"])["asset.x0"]) == {250}


def test_cases_fill_in_from_the_config_and_count_once(write):
    path = write(
        """
        axes: {asset.kappa: [1, 2]}
        cases:
          - {asset.x0: 70}
          - {}
          - {car: compact, target.m: 5}
          - {asset: {x0: "range(1,3)"}, target.ratio: 0.5}
        """
    )
    cells = cells_of(path, ["asset.kappa=3"]).fillna(0)
    assert rows(cells, "car", "asset.x0", "target.ratio", "target.m") == [
        ("compact", 70, 0, 5),
        ("sport", 1, 0.5, 0),
        ("sport", 2, 0.5, 0),
        ("sport", 70, 1, 0),
    ]
    assert load_sweep(path).design.cells == 8


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_samples_are_seeded_and_stratified(method):
    ranges = ["asset.x0=interval(30,110)", "asset.kappa=tag(log,interval(0.1,10))"]
    sample = [f"sample.method={method}", "sample.count=16"]
    cells = cells_of("paper", [*ranges, *sample])
    sport = cells[cells.car == "sport"]
    assert len(cells) == 32
    assert sorted((sport["asset.x0"] - 30) // 5) == list(range(16))
    assert sorted((np.log10(sport["asset.kappa"]) + 1) * 8 // 1) == list(range(16))
    assert set(cells_of("paper", [*sample, *reversed(ranges)]).id) == set(cells.id)
    assert not set(cells_of("paper", [*ranges, *sample, "sample.seed=1"]).id) & set(cells.id)


def test_normals_are_sampled_together_with_intervals():
    laws = "asset.x0=lognormal(70,1/10)", "asset.alpha=normal(4,sd=0.2)", "horizon=interval(0.1,1)"
    cells = cells_of("cell", [*laws, "sample.count=16"])
    scores = np.log(cells["asset.x0"] / 70) / 0.1, (cells["asset.alpha"] - 4) / 0.2
    for score in scores:
        assert sorted(16 * norm.cdf(score) // 1) == list(range(16))


def test_a_vast_design_comes_a_page_at_a_time():
    design = load_sweep("million", ["asset.x0=linspace(30,110,25000)"]).design
    page = next(design.pages())
    assert (design.cells, page.slices * page.points) == (10**9, PAGE)
    assert len(design.to_bytes()) < 10**6
    assert np.array_equal(
        next(Design.from_bytes(design.to_bytes()).pages()).ids("cell_id"), page.ids("cell_id")
    )


def test_a_large_surface_spans_pages():
    cells = cells_of(
        "surface",
        ["car=sport", "asset.x0=40", "surface.price=range(400)", "surface.vpq=range(300)"],
    )
    assert (
        len(cells)
        == cells.id.nunique()
        == len(set(rows(cells, "surface.price", "surface.vpq")))
        == 120_000
    )


def test_users_own_groups_and_sweeps(write, tmp_path):
    write("defaults: [sport, _self_]\ncost: 30000", "conf/car/van.yaml")
    write("x0: 5\nalpha: 1.5\nkappa: 1\nsigma: 0.5", "conf/asset/gas.yaml")
    path = write(
        """
        defaults:
          - frontier
          - override /asset: gas
        horizon: "0.25"
        car: {salvage: "${asset.alpha}"}
        target: {m: 1e6}
        hydra: {sweeper: {params: {asset.x0: "4,6", car: van}}}
        """
    )
    keys = (
        "car",
        "car.cost",
        "car.price_slope",
        "car.salvage",
        "asset",
        "asset.x0",
        "horizon",
        "target.m",
    )
    cells = cells_of(path, [], [tmp_path / "conf"])
    assert rows(cells, *keys) == [("van", 30000, 2.02, 1.5, "gas", x0, 0.25, 1e6) for x0 in (4, 6)]


def test_a_sweep_builds_on_one_that_chooses_groups(write):
    write("defaults: [{car: compact}, {asset: gbm}]", "first.yaml")
    cells = cells_of(write("defaults: [first, {asset: wti}]"))
    assert rows(cells, "car", "asset") == [("compact", "wti")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_sweep_file_may_be_saved_in_many_ways(write, encoding):
    path = write(
        "# é\r\nsim:\r\n  rtol: 1e-2\r\n  seed: 010\r\naxes:\r\n  asset.x0: 4e1,70\r\n",
        "résumé (1)#a=b.yaml",
        encoding,
    )
    assert rows(cells_of(path), "asset.x0", "sim.rtol", "sim.seed") == [
        (40, 0.01, 10),
        (70, 0.01, 10),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("axes:\n  a: 1\n b: 2", "mine.yaml, line 3"),
        ("horizon: 1\nhorizon: 2", "line 2: found duplicate key"),
        ("- 1", "must hold keys and values"),
        ("# Mine.\nhorizn: 1", "mine.yaml, line 2: .*Did you mean 'horizon'"),
        ("axes:\n  car: sport\n  asset.x0: range(1,", "line 3: Cannot read asset.x0"),
        ("axes:\n  asset.kapa: 1,2", "line 2: .*Did you mean 'asset.kappa'"),
        ("asset:\n  x0: 40\n  sigma: -1", "line 3: asset.sigma=-1: must be above 0"),
        ("\nstudy: surfaces", "line 2: Unknown study"),
        ("\nhorizon: ${", "line 2: "),
        ("horizon: 1\naxes: [1]", "line 2: axes must hold keys"),
        ("horizon: 1\n~: 1", "line 2: a key must be a name"),
        ("a: &a [*a]", "line 1: an alias may not hold itself"),
        ("axes:\n\xa0\xa0car: sport", "line 2: it is indented with no-break spaces"),
        ("horizon: 1\n\x07", "line 2: this is not text"),
        ("horizon: 1\n---\nhorizon: 2", "line 2: a config holds one document"),
        ("# Nothing yet.", "is empty"),
        ("axis: {asset.x0: 1}", "Unknown key 'axis.asset.x0'"),
        ("car: compact", "under `axes` or `defaults`"),
        ("defaults: [nothing]", "nothing"),
        ("cases: [{asset.x: 1}]", "Did you mean 'asset.x0'"),
        ("cases: 3", "cases must be a list"),
        ("asset: {x0: [1, 2]}", "must be a number"),
    ],
)
def test_bad_sweep_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_sweep(write(text))


def test_the_file_whose_value_counts_is_blamed(write, tmp_path):
    write("defaults: [sport, _self_]\nnoise: -1", "conf/car/van.yaml")
    with pytest.raises(InputError, match=r"van\.yaml, line 2: car.noise=-1"):
        load_sweep("cell", ["car=van"], [tmp_path / "conf"])
    with pytest.raises(InputError, match=r"mine\.yaml, line 1: car.noise=-2"):
        load_sweep(write("car: {noise: -2}"), ["car=van"], [tmp_path / "conf"])


def test_a_bad_override_is_not_blamed_on_the_file(write):
    with pytest.raises(InputError, match=r"^horizon=-1: must be above 0"):
        load_sweep(write("horizon: 1\naxes:"), ["horizon=-1"])


def test_composition_is_hydras_own_even_inside_a_hydra_app(write):
    with hydra.initialize_config_dir(str(shipped("conf")), version_base=None):
        theirs = hydra.compose("config", ["car=compact", "asset=gbm", "sim=nested"])
        ours = Composer(write("study: frontier"), [], Supplied()).compose(
            {"car": "compact", "asset": "gbm", "sim": "nested"}
        )
        assert hydra.compose("config").car.cost == 34543.91
    assert ours.values == flatten(OmegaConf.to_container(theirs))


def test_hydras_package_header_is_obeyed(write, tmp_path):
    write("# @package _global_\nsim: {rtol: 0.5}", "conf/sim/rough.yaml")
    assert rows(cells_of("cell", ["sim=rough"], [tmp_path / "conf"]), "sim.rtol") == [(0.5,)]


def test_our_reading_of_numbers_does_not_leak_into_omegaconf(write):
    assert rows(cells_of(write("sim: {seed: 010}")), "sim.seed") == [(10,)]
    assert OmegaConf.create("seed: 010").seed == 8


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "from hedgeray.cli.app import app; app(['--help'], standalone_mode=False)",
            "ray numba numpy hydra",
        ),
        (
            "import hedgeray as h; h.solve_cell(h.Market(h.load_car('sport'),h.load_asset('wti')))",
            "ray hydra pandas scipy.linalg",
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    script = f"{code}\nimport sys; print(sorted(set('{absent}'.split()) & set(sys.modules)))"
    for _ in range(2):  # The first run may have to compile, which loads more.
        printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines()[-1] == "[]"
