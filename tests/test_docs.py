"""The docs' examples run, their links lead somewhere, and they name the whole public API."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.sweep.config import load_sweep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize("name", ["sweeps", "datasets", "python", "hedging"])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / f"docs/{name}.md"
    for line in "".join(blocks(page, "sh")).splitlines():
        result = CliRunner().invoke(
            app,
            [*shlex.split(line)[1:], *(["--serial"] * line.startswith("hedgeray run"))],
            catch_exceptions=False,
        )
        assert result.exit_code == 0, result.output
    for code in blocks(page, "python"):
        exec(code, {})
    assert list(tmp_path.rglob("frontier/*.parquet"))


def test_the_example_sweep_file(tmp_path):
    (text,) = blocks(ROOT / "docs/sweeps.md", "yaml")
    (tmp_path / "mine.yaml").write_text(text)
    assert load_sweep(tmp_path / "mine.yaml").design.cells == 126 * 3


def test_the_tables_page_is_current():
    assert (
        runpy.run_path(ROOT / "docs/tables.py")["page"]() == (ROOT / "docs/tables.md").read_text()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_public_names_exist_and_are_documented():
    text = (ROOT / "docs/python.md").read_text()
    for name in hedgeray.__all__:
        assert getattr(hedgeray, name).__doc__
        assert f"`{name}" in text
