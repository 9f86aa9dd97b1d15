"""`list`, `copy`, `columns`, the help texts and shell completion."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from hedgeray.model.presets import shipped
from hedgeray.store.parts import encode
from hedgeray.studies import TABLES
from tests.examples import ROOT

SWEEPS = sorted(path.stem for path in shipped("sweeps").glob("*.yaml"))
CHOICES = sorted(f"{path.parent.name}={path.stem}" for path in shipped("conf").glob("*/*.yaml"))


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def own():
    """A user's config folder, with a car saved on Windows and a sweep that builds on another."""
    for name, text, encoding in (
        ("car/coupe", "# @package car\r\n# Our coupé.\r\ndefaults: [sport]\r\n", "utf-16"),
        ("sweeps/base", "axes: {asset.x0: [1, 2]}  # not an opening comment\n", "utf-8"),
        ("sweeps/paper", "# Our own table.\ndefaults: [base]\n", "utf-8-sig"),
    ):
        Path("own", name).parent.mkdir(parents=True, exist_ok=True)
        Path(f"own/{name}.yaml").write_bytes(text.encode(encoding))
    return "--config-dir", "own"


def invoke(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def by_first_word(text):
    return {words[0]: " ".join(words[1:]) for words in map(str.split, text.splitlines()) if words}


def test_list_describes_everything_shipped_and_the_users_own(own):
    listed = by_first_word(invoke("list").stdout)
    assert all(listed[name] for name in (*SWEEPS, *CHOICES))
    listed = by_first_word(invoke("list", *own).stdout)
    assert listed["car=coupe"] == "Our coupé. (own/car/coupe.yaml)"
    assert listed["paper"] == "Our own table. (own/sweeps/paper.yaml)"
    assert listed["base"] == "(own/sweeps/base.yaml)"


@pytest.mark.parametrize("name", SWEEPS)
def test_a_copied_sweep_is_the_same_sweep(name):
    assert "hedgeray run new/mine.yaml" in invoke("copy", name, "new/mine.yaml").stderr
    assert load_sweep("new/mine.yaml").design.to_bytes() == load_sweep(name).design.to_bytes()


@pytest.mark.parametrize("name", ["car=compact", "asset=gbm", "sim=nested", "target=risk_aversion"])
def test_a_copied_choice_composes_as_advised(name):
    group, _, choice = name.partition("=")
    advice = invoke("copy", name, f"conf/{group}/mine.yaml").stderr.splitlines()[-1]
    original = invoke("run", "cell", "--cfg", name).stdout
    copied = invoke("run", "cell", "--cfg", *shlex.split(advice)).stdout
    assert copied == original.replace(f"  {group}: {choice}", f"  {group}: mine") != original


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["cell", "own/sweeps/base.yaml"], "exists already"),
        (["car=sport", "own/car/coupe.yaml"], "exists already"),
        (["car=sport", "mine.yaml"], "DIR/car/NAME.yaml"),
        (["car=sport", "car/my car.yaml"], "DIR/car/NAME.yaml"),
        (["sport", "car/mine.yaml"], "Did you mean 'car=sport'"),
        (["frontier", "mine"], "ends in .yaml"),
        (["paper", "mine.yaml"], "put it in own/sweeps"),
    ],
)
def test_a_refused_copy_changes_no_file(own, words, message):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    with pytest.raises(hedgeray.InputError, match=message):
        invoke("copy", *words, *own)
    assert files() == before


def test_columns_are_the_same_with_and_without_a_dataset(sweep):
    everything = invoke("columns").stdout
    for table in TABLES.values():
        assert all(column.meaning in everything for column in table.columns)
    sweep("cell")
    shown = invoke("columns", "frontier").stdout
    assert by_first_word(shown)["x0"] == "float money Asset price at time 0 (X₀)."
    assert shown == invoke("columns", "frontier", "--dataset", "out").stdout
    with pytest.raises(hedgeray.InputError, match="Write --dataset"):
        invoke("columns", "out")


def test_a_datasets_own_columns_come_from_its_files(sweep):
    sweep("cell")
    for path in Path("out/frontier").iterdir():
        path.unlink()
    own = pa.field("shifts", pa.int64(), metadata={"meaning": "Shifts worked.", "unit": "1/day"})
    part = encode("frontier", pa.schema([own, ("status", pa.string())]).empty_table())
    Path("out/frontier", part.name(1, 0)).write_bytes(part.data)
    shown = by_first_word(invoke("columns", "frontier", "--dataset", "out").stdout)
    assert shown["shifts"] == "integer 1/day Shifts worked."


def commands(command=app, words=()):
    yield words
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*words, name))


@pytest.mark.parametrize("words", list(commands()), ids=" ".join)
def test_help_has_examples(words):
    assert f"\n  {' '.join(['hedgeray', *words])} " in invoke(*words, "--help").stdout


def test_version():
    assert invoke("--version").stdout == f"hedgeray {hedgeray.__version__}\n"


def completed(line, tail, *flags):
    """Call the script's function as bash does. `tail` is what follows the last `=` or space."""
    script = f"""
        hedgeray() {{ {shlex.join([sys.executable, *flags, "-m", "hedgeray"])}; }}
        compopt() {{ echo "$2"; }}
        eval "$(_HEDGERAY_COMPLETE=bash_source hedgeray)"
        COMP_LINE=$1 COMP_POINT=${{#1}} _hedgeray_completion hedgeray "$2"
        echo "${{COMPREPLY[@]}}"
    """
    command = ["bash", "-c", script, "bash", f"hedgeray {line}", tail]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.mark.parametrize(
    ("line", "tail", "expected"),
    [
        ("run fro", "fro", "frontier"),
        ("run ./", "./", "default"),
        ("run paper hor", "hor", "nospace horizon="),
        ("run paper asse", "asse", "nospace asset. asset="),
        ("run paper 'asset.ka", "asset.ka", "nospace asset.kappa="),
        ("run paper backtest.truth.k", "backtest.truth.k", "nospace backtest.truth.kappa="),
        ("run paper sim.engine=", "", "nested paired"),
        ("run paper --config-dir=own car=sport,co", "sport,co", "sport,compact sport,coupe"),
        ("copy car=sp", "sp", "sport"),
        ("query x y --format=j", "j", "json"),
    ],
)
def test_bash_completion(own, line, tail, expected):
    assert completed(line, tail).stdout.split() == expected.split()


def asked(instruction, **variables):
    environment = {"_HEDGERAY_COMPLETE": instruction, **variables}
    return CliRunner().invoke(app, env=environment, prog_name="hedgeray").stdout


def test_click_still_answers_as_the_scripts_of_zsh_and_fish_expect():
    line = "hedgeray run paper car=sport,co"
    assert asked("zsh_complete", COMP_WORDS=line, COMP_CWORD="3") == "plain\ncar=sport,compact\n_\n"
    in_fish = asked("fish_complete", COMP_WORDS=line, COMP_CWORD="car=sport,co")
    assert in_fish == "plain,car=sport,compact\n"
    assert 'string split -m 1 ","' in asked("fish_source")


def test_completion_imports_nothing_heavy():
    lines = completed("run paper ", "", "-Ximporttime").stderr.splitlines()
    imported = {line.split()[-1] for line in lines}
    assert "yaml" in imported
    assert not imported & {"hydra", "numba", "numpy", "pyarrow", "ray", "rich"}
