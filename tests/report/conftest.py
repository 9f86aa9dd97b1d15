import json
import shutil

import pyarrow as pa
import pytest

import hedgeray
from hedgeray.store.parts import encode, list_parts


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    def run(name, *overrides, out=None):
        out = out or tmp_path_factory.mktemp(name) / "dataset"
        hedgeray.run(name, overrides, out=out, serial=True, progress=False)
        return out

    return run


@pytest.fixture(scope="session")
def grid(sweep):
    """Δ is undefined, positive and negative in each car's part of it."""
    return sweep(
        "frontier",
        "asset.x0=30,50,70,90,110",
        "asset.alpha=3.9,4.1,4.3,4.5",
        "asset.kappa=1,2",
        "target.ratio=0.9,0.95,1,1.05",
    )


@pytest.fixture(scope="session")
def one_cell(sweep):
    return sweep("paper", "car=sport", "asset.x0=40")


@pytest.fixture(scope="session")
def sampled(sweep):
    intervals = ("asset.x0=interval(30,110)", "asset.alpha=interval(3.9,4.5)")
    return sweep("paper", *intervals, "sample.count=16")


@pytest.fixture(scope="session")
def mixed(sweep):
    """Three runs, with both asset models, two seeds, two kinds of target and a surface."""
    shared = ("car=sport", "sim.seed=0,1")
    out = sweep("frontier", *shared, "asset=wti,gbm", "asset.x0=40,70", "target.ratio=0.9,1")
    sweep("frontier", *shared, "asset.x0=40,70", "target.m=5e7", out=out)
    decisions = ("surface.price=linspace(34000,44000,11)", "surface.vpq=linspace(96000,101000,11)")
    return sweep("surface", *shared, "asset.x0=40", *decisions, out=out)


def with_columns(rows, columns):
    records, stored = rows.to_pylist(), dict(zip(rows.column_names, rows.columns, strict=True))
    stored |= {name: value and list(map(value, records)) for name, value in columns.items()}
    return pa.table({name: column for name, column in stored.items() if column is not None})


@pytest.fixture
def altered(tmp_path):
    """Copy a dataset, setting columns of its tables to functions of a row. None drops one."""

    def alter(source, run=None, **tables):
        copy = shutil.copytree(source, tmp_path / "altered")
        for table, columns in tables.items():
            part = encode(table, with_columns(hedgeray.Dataset(copy).to_arrow(table), columns))
            for old in list_parts(copy / table):
                old.unlink()
            (copy / table / part.name(1, 0)).write_bytes(part.data)
        manifest = json.loads((copy / "manifest.json").read_text())
        manifest["runs"][-1] |= run or {}
        (copy / "manifest.json").write_text(json.dumps(manifest))
        return copy

    return alter
