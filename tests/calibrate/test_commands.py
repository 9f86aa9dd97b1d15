import json
import os
import re
import resource
import shlex
import subprocess
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hedgeray import Dataset, InputError, calibrate_asset
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from tests.calibrate.simulated import eou_prices
from tests.support import COMMAND, cli

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def follow(advice):
    """Do what a message says. Every row must be ok; the markets are returned."""
    move = re.search(r"Wrote (.*)\. Move it to (\S+),", advice)
    if move:
        Path(move[2]).parent.mkdir(parents=True)
        Path(move[1]).rename(move[2])
    (command,) = (line for line in advice.splitlines() if line.startswith("  hedgeray "))
    _, *words = shlex.split(command)
    assert invoke(*words, "--serial").exit_code == 0
    results = Dataset(words[words.index("--out") + 1])
    assert set(results.to_pandas("frontier")["status"]) == {"ok"}
    return results.to_pandas("markets").to_dict("list")


@pytest.mark.parametrize(
    ("model", "field", "out"),
    [
        ("eou", "kappa", "conf/asset/mine.yaml"),
        ("gbm", "mu", "my configs/asset/oil-2019.yaml"),
        ("eou", "alpha", "fit.yml"),
        ("eou", "alpha", "asset/null.yaml"),
    ],
)
def test_a_fitted_asset_runs_as_advised(oil, model, field, out):
    done = invoke("calibrate", "asset", oil, "--model", model, "--format", "json", "--out", out)
    fit = json.loads(done.stdout)
    markets = follow(done.stderr)
    for name in ("x0", "sigma", field):
        assert markets[name] == [fit[name]] * 2
    assert "mean nothing" not in done.stderr


def test_an_asset_far_from_oils_prices_is_not_paired_with_the_papers_cars_in_silence(saved, daily):
    done = invoke("calibrate", "asset", saved(15 * daily), "--out", "conf/asset/mine.yaml")
    assert "the paper's cars, whose demand was fitted to oil at 26 to 114" in done.stderr


def test_an_asset_with_no_hedge_says_so_and_runs_as_a_gbm(saved, daily):
    fast = pd.Series(eou_prices(np.random.default_rng(0), 140, kappa=50), daily.index[:140])
    done = invoke("calibrate", "asset", saved(fast), "--out", "conf/asset/mine.yaml")
    assert "no hedge over a month" in done.stderr
    markets = follow(done.stderr)
    assert markets["x0"] == pytest.approx([fast.iloc[-1]] * 2)
    assert markets["sigma"][0] == pytest.approx(np.log(fast).diff().std(ddof=0) * 252**0.5)


def test_a_fitted_car_runs_on_its_own_asset_and_is_drawn(saved, months, daily):
    asset = saved(15 * daily, "resin.csv")
    flags = ("--format", "json", "--out", "conf/car/mine.yaml", "--picture", "fit.svg")
    done = invoke("calibrate", "car", saved(months), "--asset", asset, *flags)
    markets = follow(done.stderr)
    assert markets["cost"] == [json.loads(done.stdout)["cost"]]
    for name, value in asdict(calibrate_asset(asset).asset).items():
        assert markets[name] == pytest.approx([value])
    assert "4 of 4" in done.stderr
    assert Path("fit.svg").read_text().count('aria-roledescription="point"') == 4 * len(months)


def test_a_fitted_car_is_not_run_with_another_asset_in_silence(saved, months, daily):
    def notes(*overrides):
        return load_sweep("cell", ["car=mine", *overrides], [Path("conf")]).notes

    def remedy():
        (note,) = notes()
        assert "asset=wti is not known to be a fit of those prices" in note
        return shlex.split(note.split("`")[1])

    resin = saved(1.1 * daily, "resin ${x}.csv")
    flags = ("--out", "conf/car/mine.yaml", "--no-picture")
    invoke("calibrate", "car", saved(months), "--asset", resin, *flags)
    assert f"asset.x0={1.1 * daily.iloc[-1]:.8g}" in remedy()
    assert notes(*remedy()) == ()
    invoke("calibrate", "asset", saved(daily[::-1] ** 0.9), "--out", "conf/asset/gas.yaml")
    invoke("calibrate", "asset", resin, "--start", "2014", "--out", "conf/asset/resin.yaml")
    assert remedy() == ["asset=resin"]
    assert notes("asset=resin", "asset.kappa=1,2", "asset.sigma=0.5") == ()
    assert len(notes("asset=gas,resin,gbm")) == 2
    cell, _ = next(next(load_sweep("cell", ["car=mine"], [Path("conf")]).design.pages()).markets())
    assert (cell.car.fitted_period, cell.car.fitted_high) == pytest.approx(
        (1 / 12, 1.1 * daily.max())
    )


def test_a_car_whose_asset_has_no_hedge_runs_on_a_gbm(saved, months, daily):
    noisy = daily * np.exp(np.random.default_rng(0).normal(0, 0.1, len(daily)))
    flags = ("--out", "conf/car/mine.yaml", "--no-picture")
    done = invoke("calibrate", "car", saved(months), "--asset", saved(noisy, "noisy.csv"), *flags)
    assert "paired with a GBM" in done.stderr
    assert follow(done.stderr)["x0"] == pytest.approx([noisy.iloc[-1]])


def test_the_examples_in_the_help_run(saved, months, daily):
    for name in ("DCOILWTICO.csv", "wti.csv"):
        saved(daily, name)
    saved(months, "sales.csv")
    saved(months["Sales"], "units.csv")
    saved(months["Price"], "msrp.csv")
    saved(pd.Series(250.0, months.index, name="CPI"), "cpi.csv")
    with pd.ExcelWriter("book.xlsx") as book:
        months.to_excel(book, sheet_name="Sales")
        daily.to_excel(book, sheet_name="Oil")
    pages = [invoke("calibrate", *words, "--help").stdout for words in ([], ["asset"], ["car"])]
    examples = re.findall(r"^ +hedgeray (calibrate .*)", "".join(pages), re.MULTILINE)
    assert len(examples) == 6
    for example in examples:
        quickly = ["--no-picture"] if " car " in example else []
        assert invoke(*shlex.split(example), *quickly).exit_code == 0


def test_the_flag_that_a_refusal_offers_works_and_the_fit_says_what_it_read(daily):
    series = [daily.to_frame().assign(Name=name) for name in ("Oil, WTI", "Gas")]
    series[1]["Close"] /= 20
    pd.concat(series).to_excel("long.xlsx", sheet_name="Spot")
    with pytest.raises(InputError, match="--only") as refusal:
        invoke("calibrate", "asset", "long.xlsx")
    offered = shlex.split(str(refusal.value).partition("as with ")[2].rstrip("."))
    done = invoke("calibrate", "asset", "long.xlsx", *offered)
    assert "'Close' by 'Date' in long.xlsx, sheet 'Spot', only Name=Oil, WTI" in done.stdout
    assert f"{len(daily):,} daily prices, 2011-01-03 to 2019-12-31" in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--only", "Roadster"], "write COLUMN=VALUE"),
        (["--picture", "fit.png", "--no-picture"], "not both"),
        (["--fix", "cost=1", "--fix", "car.cost=2"], "two values"),
        (["--cpi-column", "CPI"], "Give it to --cpi"),
        (["--cpi-sheet", "CPI"], "Give it to --cpi"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        invoke("calibrate", "car", "sales.csv", "--asset", "oil.csv", *flags)


def test_tables_go_to_standard_output_and_warnings_do_not(saved, months, oil):
    asset = invoke("calibrate", "asset", oil, "--start", "2018")
    assert "522 daily prices" in asset.stdout
    assert "not significant" in asset.stderr
    flags = ("--asset", oil, "--fix", "cost=34000", "--no-picture")
    car = invoke("calibrate", "car", saved(months), *flags)
    assert ["cost", "34,000", "fixed", "money"] in map(str.split, car.stdout.splitlines())
    assert "Warning" not in asset.stdout + car.stdout
    assert not Path("results").exists()


def test_files_are_written_even_if_nobody_reads_the_table(saved, months, oil, tmp_path):
    config, picture = tmp_path / "car/mine.yaml", tmp_path / "fit.svg"
    flags = ("--asset", oil, "--out", config, "--picture", picture)
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "calibrate", "car", saved(months), *flags]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert b"Error" not in done.stderr
    assert "cost:" in config.read_text()
    assert "<svg" in picture.read_text()


def test_an_input_is_never_overwritten(oil):
    Path("link.yaml").symlink_to(oil)
    for out in ("oil.csv", "link.yaml"):
        with pytest.raises(InputError, match="would overwrite"):
            invoke("calibrate", "asset", oil, "--out", out)


def test_a_failed_write_keeps_the_earlier_file(oil, tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    Path("mine.yaml").write_text("earlier")
    done = cli(
        "calibrate",
        "asset",
        oil,
        "--out",
        tmp_path / "mine.yaml",
        preexec_fn=fill_the_disk,
        cwd=ROOT,
    )
    assert "Cannot write" in done.stderr
    assert Path("mine.yaml").read_text() == "earlier"
