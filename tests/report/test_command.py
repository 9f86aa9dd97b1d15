import errno
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app


def report(*words):
    result = CliRunner().invoke(app, ["report", *map(str, words)], catch_exceptions=False)
    return [Path(line) for line in result.stdout.splitlines()]


def test_the_page_goes_in_the_dataset_and_needs_no_solver(one_cell, altered):
    dataset = altered(one_cell)
    script = (
        "import sys, hedgeray; print(hedgeray.write_report(sys.argv[1]));"
        "print(*{'numba', 'hydra', 'ray'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, dataset], capture_output=True, text=True)
    assert done.stdout.split() == [str(dataset / "report.html")]
    assert hedgeray.status(dataset).tables["frontier"].done == 1


@pytest.mark.parametrize(
    ("form", "start"), [("pdf", b"%PDF"), ("svg", b"<svg"), ("png", b"\x89PNG")]
)
def test_a_figure_takes_its_format_from_its_name(one_cell, tmp_path, form, start):
    out = tmp_path / "new" / f"risk.{form}"
    assert report(one_cell, "--figure", "frontiers", "--out", out) == [out]
    assert out.read_bytes().startswith(start)


def test_all_figures_go_in_a_folder(sampled, tmp_path):
    words = ("--figure", "all", "--format", "svg", "--at", "car=sport", "--out", tmp_path)
    written = report(sampled, *words)
    assert sorted(written) == sorted(tmp_path.iterdir())
    assert {"frontiers.svg", "hurting_factor_map.svg"} <= {path.name for path in written}
    assert all(">sport<" in path.read_text("utf-8") for path in written)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--out {dataset}/manifest.json", "part of the dataset"),
        ("--out {dataset}/markets/../frontier/page.html", "part of the dataset"),
        ("--figure all --out {dataset}/markets", "part of the dataset"),
        ("--out {dataset}", "Name a file"),
        ("--out {dataset}/page.pdf", "name a --figure"),
        ("--format pdf", "is for figures"),
        ("--figure frontiers --out {dataset}/risk.jpg", "Unknown format"),
        ("--figure frontiers --out {dataset}/risk.png --format pdf", "does not agree"),
        ("--at sport", "KEY=VALUE"),
    ],
)
def test_refusals_write_nothing(one_cell, words, message):
    before = sorted(one_cell.rglob("*"))
    with pytest.raises(hedgeray.InputError, match=message):
        report(one_cell, *(word.format(dataset=one_cell) for word in words.split()))
    assert sorted(one_cell.rglob("*")) == before


def test_a_link_to_the_manifest_is_refused(one_cell, tmp_path):
    (tmp_path / "page.html").symlink_to(one_cell / "manifest.json")
    with pytest.raises(hedgeray.InputError, match="part of the dataset"):
        report(one_cell, "--out", tmp_path / "page.html")


def test_a_failed_write_keeps_the_earlier_file(one_cell, tmp_path, monkeypatch):
    def open_on_a_full_disk(path, mode="r", *arguments, real=Path.open, **options):
        file = real(path, mode, *arguments, **options)
        if mode == "wb":
            with file:
                file.write(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        return file

    out = tmp_path / "page.html"
    out.write_text("earlier")
    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    with pytest.raises(hedgeray.InputError, match="No space left"):
        report(one_cell, "--out", out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
