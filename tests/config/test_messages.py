"""A new user's slips. Each refusal says what to type, and that is then typed."""

import re
import shlex
from pathlib import Path

import pytest

from hedgeray import InputError
from hedgeray.config.sweep import load_sweep


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(*arguments):
    with pytest.raises(InputError) as refused:
        load_sweep(*arguments)
    return str(refused.value)


def advised_words(message):
    return shlex.split(re.findall("`(.*?)`", message)[-1])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("asset.x0=40, 70", "asset.x0=40,70"),
        ("asset.x0 = 40", "asset.x0=40"),
        ("asset.x0 40", "asset.x0=40"),
        ("asset.x0:40", "asset.x0=40"),
        ("asset.x0==40", "asset.x0=40"),
        ("asset.x0=40 70 100", "asset.x0=40,70,100"),
        ("asset.x0=range(40, 100, 10)", "asset.x0=range(40,100,10)"),
        ("asset.x0=40, car=sport", "asset.x0=40"),
        ("asset.x0=40 horizon 0.25", "horizon=0.25"),
        ("asset.x0=40 sport", "car=sport"),
        ("car=sport compact", "car=sport,compact"),
        ("target.m=50,000,000", "target.m=50000000"),
        ("target.m=50 000 000", "target.m=50000000"),
        ("target.m=50.000.000", "target.m=50000000"),
        ("target.m=1,000,000,2,000,000", "target.m=1000000,2000000"),
        ("target.m=$1.5M", "target.m=1500000"),
        ("target.m=5*10^7", "target.m=5e7"),
        ("sample.count=1,000", "sample.count=1000"),
        ("car.price_slope=2,02", "car.price_slope=2.02"),
        ("asset.sigma=0,35", "asset.sigma=0.35"),
        ("car.asset_slope=−185", "car.asset_slope=-185"),
        ("asset.x0=40:100:10", "asset.x0=range(40,100,10)"),
        ("asset.x0=40:10:100", "asset.x0=range(40,100,10)"),
        ("asset.x0=40..100", "asset.x0=linspace(40,100,11)"),
        ("asset.x0=40 to 100", "asset.x0=linspace(40,100,11)"),
        ("asset.x0=40;70", "asset.x0=40,70"),
        ("asset.x0=(40,70)", "asset.x0=40,70"),
        ("asset.x0=np.arange(40,100,7)", "asset.x0=range(40,100,7)"),
        ("asset.x0=70USD/bbl", "asset.x0=70"),
        ("asset.alpha=log(65)", "asset.alpha=4.17439"),
        ("target.ratio=95%", "target.ratio=0.95"),
        ("target.ratio=linspace(90%,100%,11)", "target.ratio=linspace(0.9,1,11)"),
        ("target=0.95", "target.ratio=0.95"),
        ("target=5e7", "target.m=50000000.0"),
        ("horizon=3 months", "horizon=3/12"),
        ("horizon=1m,1q,1y", "horizon=1/12,1/4,1"),
        ("decision.price=None", "decision.price=null"),
        ("asset.x0=null", "~asset.x0"),
        ("asset.model=gbm", "asset=gbm"),
        ("backtest.paths=1000", "study=backtest"),
    ],
)
def test_a_slip_is_mended(typed, meant):
    assert advised_words(refusal("cell", typed.split())) == [meant]
    load_sweep("cell", [meant])


@pytest.mark.parametrize(
    ("typed", "keys"),
    [
        ("seed", "sim.seed"),
        ("count", "sample.count"),
        ("car.b", "car.price_slope"),
        ("car.B", "car.asset_slope"),
        ("A", "car.intercept"),
        ("car.a", "car.intercept"),
        ("c", "car.cost"),
        ("s", "car.salvage"),
        ("T", "horizon"),
        ("X0", "asset.x0"),
        ("asset.X₀", "asset.x0"),
        ("κ", "asset.kappa"),
        ("kapa", "asset.kappa"),
        ("σ", "asset.sigma car.noise"),
        ("car.sigma", "car.noise"),
        ("gamma", "target.risk_aversion"),
        ("m", "target.m"),
        ("P", "decision.price"),
        ("paths", "backtest.paths replay.paths"),
    ],
)
def test_a_symbol_or_a_bare_key_leads_to_its_key(typed, keys):
    _, guesses = refusal("cell", [f"{typed}=1"]).split("Did you mean")
    assert re.findall("'(.*?)'", guesses) == keys.split()


@pytest.mark.parametrize(
    ("sweep", "word", "message"),
    [
        ("backtest", "x0=1", "Did you mean 'asset.x0'?"),
        ("backtest", "backtest.truth.κ=1", "Did you mean 'backtest.truth.kappa'?"),
        ("advertising", "lift=1", "Did you mean 'payoff.lift'?"),
        ("cell", "out=results/mine", "write `--out DIR`"),
        ("cell", "serial", "write `--serial`"),
        ("cell", "hydra/launcher=ray", "Hydra's own settings do not apply"),
        ("cell", "paper", "takes one sweep"),
        ("cell", "asset.x0=40,car=sport", "Each override is an argument of its own"),
        ("cell", "asset.x0=range(1,5", "A ( is never closed"),
        ("cell", "asset.x0=logspace(1,2,3)", "linspace(40,100,7)"),
        ("cell", "car=sport;compact", "as in `car=compact,sport`"),
        ("cell", "car=lorry", "add --config-dir DIR"),
        pytest.param("cell", "asset.x0=" + "[" * 3000 + "]" * 3000, "12 deep", id="brackets"),
        pytest.param("cell", "asset.x0=" + "9" * 5000, "Write a number", id="digits"),
    ],
)
def test_other_slips_get_a_short_answer(sweep, word, message):
    said = refusal(sweep, [word])
    assert message in said
    assert len(said) < 300


@pytest.mark.parametrize(
    ("text", "message"),
    [
        # YAML itself would read the first four as 147010, 90.5, and 50, 0, 0.
        ("axes:\n  asset.x0: 40:50:10", r"line 2: .*range\(40,50,10\)"),
        ("horizon: 1:30.5", "line 1: horizon=1:30.5: must be a number"),
        ("axes:\n  target.m: [50,000,000]", "line 2: a comma splits a number"),
        ("cases: [{target.m: 50,000,000}]", "line 1: a comma splits a number"),
        ("cases:\n- target.ratio: 95%", r"line 2: .*target.ratio=0\.95"),
        ("car:\n  cost: 34,500", "line 2: .*Write `34500`"),
        ("asset:\n  x0: range(40,100)", "line 2: .*put it under `axes:`"),
        ("horizon: 3 months", "line 1: .*Write `3/12`"),
        ("car:\n  b: 2", "line 2: .*Did you mean 'car.price_slope'"),
        ("axes:\n\tcar: sport", "line 2: it has a tab"),
        ("horizon=1\naxes: {}", "`key: value`"),
        ("defaults: [papr]", "there is no papr.yaml"),
        pytest.param("a: " + "[" * 3000, "nested more than 20 deep", id="brackets"),
        pytest.param("a: " + "[" * 99 + "]" * 99, "nested more than 20 deep", id="fewer"),
        pytest.param("a: " + "9" * 5000, "cannot be read", id="digits"),
    ],
)
def test_slips_in_a_file(write, text, message):
    assert re.search(message, refusal(write(text)))


@pytest.mark.parametrize(
    ("file", "choice"),
    [
        ("conf/car/widget.yaml", "widget"),
        ("conf/car/widget.yaml", "conf/car/widget.yaml"),
        ("my configs/car/widget.yaml", "widget.yaml"),
        ("car/widget.yaml", "widget"),
    ],
)
def test_a_choice_that_lies_nearby_leads_to_its_flag(write, file, choice):
    write("defaults: [sport]", file)
    flag, folder, override = advised_words(refusal("cell", [f"car={choice}"]))
    assert flag == "--config-dir"
    assert load_sweep("cell", [override], [Path(folder)]).design.blocks[0].labels.car == "widget"


@pytest.mark.parametrize(
    ("file", "sweep", "overrides", "message"),
    [
        ("widget.yaml", "cell", ["car=widget"], "Move widget.yaml to conf/car/widget.yaml"),
        ("conf/car/widget.yml", "cell", ["car=widget"], "Rename conf/car/widget.yml"),
        ("conf/car/widget.yaml", "mine.yaml", [], "`--config-dir conf car=widget`"),
        ("conf/sweeps/ours.yaml", "ours", [], "add `--config-dir conf`"),
        ("ours.yaml", "ours", [], "give its path: `ours.yaml`"),
    ],
)
def test_a_file_that_is_not_read_is_pointed_out(write, file, sweep, overrides, message):
    write("defaults: [{car: widget}]")
    write("cost: 1", file)
    assert message in refusal(sweep, overrides)
