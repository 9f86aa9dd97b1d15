"""Datasets of many batches, and datasets in a bucket."""

import pickle
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import hedgeray
from benchmarks.tools import HEDGERAY, Figure, command_seconds, median
from hedgeray.design import design
from hedgeray.execute.storing import Storing
from hedgeray.store.compaction import compact
from hedgeray.store.parts import list_parts
from tests.s3 import ABSENT, Link, s3_server

_BATCHES = 5000
_CELLS = {"car": "sport", "asset.x0": "linspace(30,110,1000)", "target.ratio": "linspace(0.8,1,50)"}


def _built(out: Path, page: int) -> Path:
    with mock.patch.object(design, "PAGE", page):
        hedgeray.run("frontier", _CELLS, out=out, serial=True, progress=False)
    return out


def _time_of(command: str, dataset: Path) -> float:
    return median(lambda: command_seconds([*HEDGERAY, command, str(dataset)]))


def files() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        one = _built(Path(folder, "one"), design.PAGE)
        compact(one, print)
        many = _built(Path(folder, "many"), design.PAGE // _BATCHES)
        parts = len(list_parts(many / "frontier"))
        for command in "report", "status":
            ours = _time_of(command, many)
            best = _time_of(command, one)
            yield Figure(
                f"{command} after {_BATCHES:,} batches, against one part",
                f"{ours / best:.2f}×",
                f"{ours:.2f} s on {parts} parts, against {best:.2f} s",
                ours <= 2 * best,
            )


def bucket() -> Iterator[Figure]:
    name = "share of the stored bytes that the driver receives"
    if not shutil.which("weed"):
        yield Figure(name, "", ABSENT)
        return
    answers = []
    commit = Storing.commit

    def weighing(storing: Storing, outcomes: list[object]) -> None:
        answers.extend(len(pickle.dumps(outcome)) for outcome in outcomes)
        commit(storing, outcomes)

    with (
        s3_server() as server,
        Link(server.port, counts=True) as link,
        server.in_use(link.port),
        mock.patch.object(Storing, "commit", weighing),
    ):
        dataset = hedgeray.run("million", out="s3://results/m", workers=2, progress=False).dataset
        from_store = sum(link.received)
        parts = [part for table in dataset.tables for part in list_parts(dataset.path / table)]
        stored = sum(part.stat().st_size for part in parts)
    share = (from_store + sum(answers)) / stored
    basis = (
        f"{from_store / 1e3:,.0f} kB from the store and {sum(answers) / 1e3:,.0f} kB from the "
        f"actors, for {stored / 1e6:,.0f} MB in {len(parts)} parts"
    )
    yield Figure(name, f"{share:.2%}", basis, share < 0.01)
