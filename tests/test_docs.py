"""The docs' examples run, their links lead somewhere, and what is generated is current."""

import re
import runpy
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from tests.calibrate.simulated import daily_prices, expected_months, observed_months
from tests.examples import PAGES, ROOT, blocks, run_examples

TUTORIAL = runpy.run_path(ROOT / "docs/tutorial.py")
# test_queries.py runs its page, and checks the answers too. `make installed` runs the tutorial.
WITH_EXAMPLES = [
    page
    for page in PAGES
    if page.name not in ("queries.md", "tutorial.md")
    and {"sh", "bash", "python"} & dict(blocks(page.read_text())).keys()
]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def write_downloads():
    """Simulated stand-ins for the files that the calibration page's reader brings."""
    daily, car = daily_prices(seed=1), hedgeray.load_car("sport")
    months = observed_months(car, expected_months(car, daily), seed=0)
    daily.to_csv("DCOILWTICO.csv")
    months.to_csv("sales.csv")
    pd.Series(250.0, months.index, name="CPIAUCSL").to_csv("CPIAUCSL.csv")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page):
    text = page.read_text()
    if "DCOILWTICO.csv" in text:
        write_downloads()
    run_examples(text)
    code = "".join(code for language, code in blocks(text) if language)
    if re.search(r"hedgeray[ .]run\b", code):
        assert list(Path().rglob("part-*.parquet"))


def test_a_pages_files_are_written_and_a_broken_example_fails():
    page = "```yaml\n# conf/a.yaml\nx: 1\n```\n```python\n# a.py\nprint(6 * 7)\n```\n"
    run_examples(page + "```sh\npython a.py > answer\ngrep x conf/a.yaml >> answer\n```\n")
    assert Path("answer").read_text() == "42\nx: 1\n"
    broken = {
        "hedgeray run nothing": "Unknown sweep",
        "hedgeray run nothing > log": "Unknown sweep",
        "hedgeray run cell asset.x0=range(1,3)": "syntax error",
    }
    for command, words in broken.items():
        with pytest.raises(AssertionError, match=words):
            run_examples(f"```sh\n{command}\nhedgeray --version\n```\n")


def test_the_readme_shows_its_commands_output():
    (_, command), (_, shown), *_ = blocks((ROOT / "README.md").read_text())
    printed = CliRunner().invoke(app, command.split()[1:]).stdout
    assert TUTORIAL["agree"](shown, printed)


def test_an_unexplained_caveat_fails():
    example = "```sh\nhedgeray hedge horizon=1/4\n```\n"
    run_examples(f"This earns `period`.\n{example}")
    with pytest.raises(AssertionError, match="unexplained caveat"):
        run_examples(example)


def test_the_example_sweep_file(sweep):
    page = (ROOT / "docs/sweeps.md").read_text()
    (text,) = (code for language, code in blocks(page) if language == "yaml")
    Path("mine.yaml").write_text(text)
    assert not load_sweep("mine.yaml").notes
    rows = sweep("mine.yaml").dataset.to_pandas("frontier")
    assert (len(rows), set(rows.caveats)) == (126 * 3, {""})


def test_the_tables_page_is_current():
    assert (
        runpy.run_path(ROOT / "docs/tables.py")["page"]() == (ROOT / "docs/tables.md").read_text()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_notebook_is_the_tutorial():
    page = (ROOT / "docs/tutorial.md").read_text()
    shipped = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    assert shipped == TUTORIAL["notebook"](page)
    code = [cell.source + "\n" for cell in shipped.cells if cell.cell_type == "code"]
    assert code == [code for language, code in blocks(page) if language == "python"]


def test_the_tutorials_check_allows_only_rounding():
    agree = TUTORIAL["agree"]
    shown = "risk  9,999.9\n----  -------\ngain  -0.1 in 72 months"
    assert agree(shown, "risk  10,000\n----  ------\ngain   0.0 in 72 months")
    for old, new in (("9,999", "9,799"), ("-0.1", "0.1"), ("72", "71"), ("risk", "Caveat: risk")):
        assert not agree(shown, shown.replace(old, new))
