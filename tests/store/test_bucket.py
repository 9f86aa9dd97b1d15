"""Datasets on a real S3 server."""

import itertools
import os
import secrets
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, HedgerayError
from hedgeray.cli.app import app
from hedgeray.design import design
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.store import query
from hedgeray.store.compaction import compact
from hedgeray.store.dataset import open_tables
from hedgeray.store.location import locate
from hedgeray.store.objects import client, lease
from hedgeray.store.objects.client import Bucket
from hedgeray.store.parts import encode, list_parts, read_part
from hedgeray.store.writer import open_writer
from hedgeray.studies import RECIPES
from tests.s3 import ABSENT, Link, s3_server
from tests.store.kills import Killed
from tests.store.test_redo import age
from tests.support import DATA, assert_same_rows, sorted_tables

pytestmark = pytest.mark.skipif(not shutil.which("weed"), reason=ABSENT)
GRID = "frontier", "car=sport", "asset.x0=40,70", "target.ratio=0.9,1"


@pytest.fixture(scope="module")
def server():
    with s3_server() as server:
        yield server


@pytest.fixture(autouse=True)
def link(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(design, "PAGE", 2)
    with Link(server.port) as link, server.in_use(link.port):
        yield link


@pytest.fixture
def url():
    return new_url()


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    out = tmp_path_factory.mktemp("calm")
    hedgeray.run(GRID[0], GRID[1:], out=out, serial=True, progress=False)
    return out


def new_url():
    return f"s3://results/résumé #1/{secrets.token_hex(4)}"


def uploaded(folder):
    root = locate(new_url())
    for path in filter(Path.is_file, folder.rglob("*")):
        root.bucket.put((root / path.relative_to(folder).as_posix()).key, path.read_bytes())
    return str(root)


def downloaded(url):
    """A copy of every object, for plain readers."""
    root = locate(url)
    folder = Path(secrets.token_hex(4))
    for key in root.bucket.descendants(root.key):
        path = folder / key.removeprefix(f"{root.key}/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(root.bucket.get(key)[0])
    return folder


def said(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


def at_batch(number, action, monkeypatch):
    """Disturb the runs of this test once, as they solve a batch."""
    solve = NewsvendorSolver.frontier
    batches = itertools.count(1)

    def disturbed(*arguments):
        if next(batches) == number:
            action()
        return solve(*arguments)

    monkeypatch.setattr(NewsvendorSolver, "frontier", disturbed)


def test_every_command_takes_a_url(url, calm):
    assert "To compute: 4" in said("run", *GRID, "--dry-run", "--out", url)
    assert f"are in {url}." in said("run", *GRID[:-1], "target.ratio=1", "--serial", "--out", url)
    assert "Computed 2 of 4" in said("run", *GRID, "--serial", "--out", f"{url}/")
    assert said("status", url).splitlines()[:4] == said("status", calm).splitlines()[:4]
    assert "hedged_risk" in said("columns", "--dataset", url)
    sql = "select x0, hedged_risk from frontier join markets using (market_id, x0) order by all"
    assert said("query", url, sql) == said("query", calm, sql)
    assert said("sensitivity", url, "--of", "m") == said("sensitivity", calm, "--of", "m")
    assert said("query", url, "select count(*) from frontier", "--run", 1).split()[-1] == "2"
    assert "now 1 part" in said("compact", url)
    assert "hedged_risk" in said("plot", url, "hedged_risk", "--x", "x0", "--format", "csv")
    page = Path(said("report", url).strip())
    assert list(Path().iterdir()) == [page]
    assert "<td>frontier</td><td>4</td>" in page.read_text()
    assert Dataset(url).to_xarray("frontier").equals(Dataset(calm).to_xarray("frontier"))
    assert_same_rows(downloaded(url), calm)
    assert "Computed 1 of 1" in said("run", "cell", "--serial", "--out", url, "--overwrite")
    assert len(Dataset(url).to_arrow("frontier")) == 1


def test_workers_write_and_merge_the_parts_with_the_drivers_keys(sweep, server, link, url):
    # The workers' own environment has wrong keys, so they can only have the driver's.
    script = (
        "import os, runpy, sys; from hedgeray.execute.ray import private; start = private._start;"
        "private._start = lambda *a: os.environ.update(AWS_SECRET_ACCESS_KEY='no') or start(*a);"
        "runpy.run_module('tests.execute.watched', run_name='__main__')"
    )
    cells = "frontier", "car=sport", "asset.x0=40", "target.ratio=linspace(0.9,1,40)"
    command = [sys.executable, "-c", script, "run", *cells, "--workers", "2", "--out", url]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert "The driver handled 0 rows." in done.stdout
    copy = downloaded(url)
    assert len(list_parts(copy / "frontier")) == 2
    assert not (copy / ".staged").exists()
    assert_same_rows(copy, sweep(*cells).dataset.path)
    written = b"".join(path.read_bytes() for path in copy.rglob("*") if path.is_file())
    for private in server.key, server.secret, f"127.0.0.1:{link.port}":
        assert private.encode() not in written + (done.stdout + done.stderr).encode()


def test_an_old_dataset_is_read_migrated_and_widened(sweep, tmp_path):
    local = Path(shutil.copytree(DATA / "format-1", tmp_path / "out"))
    url = uploaded(local)
    sql = "from frontier order by cell_id"
    assert Dataset(url).query(sql).equals(Dataset(local).query(sql))
    assert sweep(*GRID, out=url).computed == sweep(*GRID, out=local).computed == 2
    assert_same_rows(downloaded(url), local)


def test_outdated_cells_are_redone_and_failed_ones_tried_again(sweep, calm, tmp_path, monkeypatch):
    monkeypatch.setitem(vars(RECIPES["frontier"]), "outdated_if_null", "converged")
    local = sweep(*GRID[:2], "asset.x0=40", GRID[-1]).dataset.path
    with monkeypatch.context() as patch:
        patch.setattr(NewsvendorSolver, "frontier", lambda *arguments: 1 / 0)
        sweep(*GRID)
    age(local / "frontier", lambda row: row["x0"] == 40 and row["target_value"] == 1)
    url = uploaded(local)
    counts = hedgeray.status(url).tables["frontier"]
    assert (counts.outdated, counts.failed) == (1, 2)
    assert sweep(*GRID, out=url, redo=True).computed == 3
    assert_same_rows(downloaded(url), calm)


def died_at(fatal, work, monkeypatch):
    """Kill a writer before its `fatal`th copy or deletion. Its lease is left behind."""
    steps = itertools.count()

    def mortal(step, counts=True):
        def attempt(*arguments):
            if dead or (counts and arguments[1] and next(steps) == fatal):
                dead.append(True)
                raise Killed
            return step(*arguments)

        return attempt

    dead = []
    with monkeypatch.context() as patch:
        patch.setattr(Bucket, "put", mortal(Bucket.put, counts=False))
        patch.setattr(Bucket, "copy", mortal(Bucket.copy))
        patch.setattr(Bucket, "delete", mortal(Bucket.delete))
        patch.setattr(lease.Lease, "_renew_until", lambda *_: None)
        try:
            work()
        except Killed:
            return True
    return False


@pytest.mark.parametrize("change", ["merge", "rewrite"])
def test_a_kill_at_any_step_of_a_swap_loses_and_doubles_nothing(tmp_path, monkeypatch, change):
    monkeypatch.setattr(lease, "TERM", 0.05)
    local = Path(shutil.copytree(DATA / "format-1-payoff", tmp_path / "out"))
    ids = sorted_tables(local)["frontier"]["cell_id"].to_pylist()

    def work():
        if change == "merge":
            return compact(root, print)
        with open_writer(root) as writer:
            part = list_parts(root / "frontier")[-1]
            return writer.backend.rewrite(part, read_part(part).drop_columns("m"))

    for fatal in itertools.count():
        root = locate(uploaded(local))
        if not died_at(fatal, work, monkeypatch):
            break
        assert sorted(Dataset(root).to_arrow("frontier", ["cell_id"])[0].to_pylist()) == ids
        with open_writer(root) as writer:
            writer.tidy()
        copy = downloaded(root)
        assert sorted_tables(copy)["frontier"]["cell_id"].to_pylist() == ids
        assert not [*copy.glob("frontier/_*"), *copy.glob(".staged/*")]
    assert fatal >= 6


def test_a_live_writer_is_not_disturbed_and_a_dead_one_is_succeeded(sweep, url, calm, monkeypatch):
    monkeypatch.setattr(lease, "TERM", 4.0)
    with open_writer(locate(url)) as writer:
        with pytest.raises(HedgerayError, match="Another run is writing"):
            sweep(*GRID, out=url)
        writer.backend.lease.confirm()
    assert died_at(14, lambda: sweep(*GRID, out=url), monkeypatch)
    assert hedgeray.status(url).runs[0].state == "running"
    monkeypatch.setattr(lease, "TERM", 0.3)
    ending = said("run", *GRID, "--serial", "--out", url)
    assert "Waiting up to" in ending
    assert "2 were already stored" in ending
    assert [run.state for run in hedgeray.status(url).runs] == ["killed", "finished"]
    assert_same_rows(downloaded(url), calm)


def test_of_many_claims_at_once_one_succeeds(url):
    def claim(_):
        try:
            with open_writer(locate(url)):
                everyone.wait(60)
                return True
        except HedgerayError:
            everyone.wait(60)
            return False

    everyone = threading.Barrier(6)
    with ThreadPoolExecutor(6) as threads:
        assert sum(threads.map(claim, range(6))) == 1


@pytest.mark.parametrize("step", ["put", "copy"], ids=["before staging", "after confirming"])
def test_a_writer_that_was_paused_cannot_publish(sweep, url, calm, monkeypatch, step):
    monkeypatch.setattr(lease, "TERM", 0.2)
    monkeypatch.setattr(lease.Lease, "_renew_until", lambda *_: None)
    request = getattr(Bucket, step)

    def paused(*arguments):
        monkeypatch.setattr(Bucket, step, request)
        assert sweep(*GRID, out=url).computed == 4
        request(*arguments)

    with open_writer(locate(url)) as first:
        monkeypatch.setattr(Bucket, step, paused)
        with pytest.raises(HedgerayError, match="Another run took over"):
            first.commit([encode("frontier", sorted_tables(calm)["frontier"])])
    assert_same_rows(downloaded(url), calm)


def test_a_store_that_ignores_conditions_is_refused(sweep, url, monkeypatch):
    put = Bucket.put
    monkeypatch.setattr(Bucket, "put", lambda bucket, key, data, mode=None: put(bucket, key, data))
    with pytest.raises(HedgerayError, match="ignores the conditions"):
        sweep(*GRID, out=url)


def test_a_brief_outage_is_waited_out(sweep, url, link, calm, monkeypatch):
    def cut():
        link.is_cut = True
        threading.Timer(1, setattr, (link, "is_cut", False)).start()

    monkeypatch.setattr(client, "_FIRST_CONTACT", 0.1)
    at_batch(2, cut, monkeypatch)
    assert sweep(*GRID, out=url).computed == 4
    assert_same_rows(downloaded(url), calm)


def test_a_store_that_goes_away_loses_nothing(sweep, url, link, calm, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(client, "OUTAGE", 0.5)
        patch.setattr(client, "_FIRST_CONTACT", 0.1)
        at_batch(2, lambda: setattr(link, "is_cut", True), patch)
        with pytest.raises(HedgerayError, match=r"does not answer.*run the same command"):
            sweep(*GRID, out=url)
        link.is_cut = False
        tables = open_tables(Dataset(url))
        link.is_cut = True
        with (
            pytest.raises(HedgerayError, match=r"^Cannot use s3://results\. The store does not"),
            query.select(lambda: tables, "from frontier"),
        ):
            pass
    link.is_cut = False
    monkeypatch.setattr(lease, "TERM", 0.2)
    assert sweep(*GRID, out=url).computed == 2
    assert_same_rows(downloaded(url), calm)


@pytest.mark.parametrize(
    ("place", "changes", "words"),
    [
        ("s3://results/x", {"AWS_SECRET_ACCESS_KEY": "hush"}, "refuses the keys"),
        ("s3://results/x", {"AWS_ACCESS_KEY_ID": "hush"}, "refuses the keys"),
        ("s3://results/x", {"AWS_ACCESS_KEY_ID": "hush\nhush"}, "KEY_ID has a space"),
        ("s3://results/x", {"AWS_ENDPOINT_URL": "127.0.0.1:1"}, "Write AWS_ENDPOINT_URL as"),
        ("s3://absent/x", {}, "no such bucket"),
        ("s3://absent", {}, "no such bucket"),
    ],
)
def test_a_refusal_names_its_cause_and_no_secret(sweep, place, changes, words):
    os.environ.update(changes)
    for use in lambda: sweep("cell", out=place), lambda: Dataset(place):
        with pytest.raises(HedgerayError, match=words) as caught:
            use()
        assert "hush" not in str(caught.value)
        assert "127.0.0.1" not in str(caught.value)


def test_a_prefix_that_holds_something_else_is_left_alone(sweep, url):
    with pytest.raises(HedgerayError, match="no such folder"):
        Dataset(url)
    root = locate(url)
    root.bucket.put((root / "papers/thesis.tex").key, b"mine")
    for place, words in (url, "is not empty"), (f"{url}/papers/thesis.tex", "is a file"):
        with pytest.raises(HedgerayError, match=words):
            sweep("cell", out=place, overwrite=True)
    assert len(root.bucket.descendants(root.key)) == 1


def test_damaged_and_stray_objects_are_named_and_set_aside(sweep, calm):
    root = locate(uploaded(calm))
    part = list_parts(root / "frontier")[-1]
    root.bucket.put(part.key, part.read_bytes()[:-9])
    with pytest.raises(HedgerayError, match=f"{part.name} is damaged"):
        hedgeray.status(root)
    root.bucket.put((root / "frontier/mine/notes.txt").key, b"mine")
    with pytest.raises(HedgerayError, match="mine is not one of its parts"):
        hedgeray.status(root)
    assert sweep(*GRID, out=root, repair=True).computed == 4
    copy = downloaded(root)
    assert (copy / "_damaged/1-frontier/mine/notes.txt").read_text() == "mine"
    assert_same_rows(copy, calm)


def test_a_query_starts_again_when_its_parts_are_merged(calm):
    root = locate(uploaded(calm))
    openings = [open_tables(Dataset(root))]
    compact(root, print)
    openings.append(open_tables(Dataset(root)))
    with query.select(iter(openings).__next__, "select sum(x0) from frontier") as rows:
        assert rows.read_all()[0].to_pylist() == [220]


def test_listings_run_past_a_thousand_keys(server, url):
    with server.in_use():
        root = locate(url)
    parts = [root / f"frontier/part-0001-{number:06d}-00000000.parquet" for number in range(1100)]
    for part in parts:
        root.bucket.put(part.key, b"")
    assert list_parts(root / "frontier") == parts
    assert len(root.bucket.descendants(root.key)) == 1100
