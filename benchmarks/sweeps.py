"""Whole commands: `million` against its ceiling and its peers, and how it scales."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from benchmarks import bare, calibration, peers
from benchmarks.released import COMMIT, first_release
from benchmarks.tools import (
    HEDGERAY,
    REPEATS,
    ROOT,
    ROUNDS,
    Figure,
    Sweep,
    command_seconds,
    in_turns,
    median,
    medians,
    run_sweep,
)
from hedgeray import Dataset

_PEERS = {
    "xyzpy": ("xyzpy", peers.xyzpy_rate, 2),
    "Ray Tune": ("tensorboardX", peers.tune_rate, 1),
    "Hydra's joblib launcher": ("joblib", peers.hydra_rate, 1),
}
"""The module that each needs, its measure, and how many times as fast we must be."""
_NOOP_CELLS = 30_000


def _fresh(out: Path, table: str, *arguments: str, home: Path = ROOT) -> Sweep:
    shutil.rmtree(out, ignore_errors=True)
    return run_sweep(out, table, *arguments, home=home)


def _against_release(out: Path) -> Figure:
    with first_release() as released:
        # In turns. The first round compiles.
        rounds = [
            [_fresh(out, "frontier", "million", home=home).seconds for home in (ROOT, released)]
            for _ in range(REPEATS + 1)
        ]
    ours, theirs = map(statistics.median, zip(*rounds[1:], strict=True))
    basis = f"{ours:.1f} s against {theirs:.1f} s"
    return Figure(
        f"million, against {COMMIT}", f"{theirs / ours:.2f}×", basis, theirs >= 1.7 * ours
    )


def _against_peers(out: Path, million: Sweep) -> Iterator[Figure]:
    if find_spec("xyzpy"):
        ours, each = in_turns(
            lambda: _fresh(out, "frontier", "million").seconds,
            lambda: peers.xyzpy_noop(_NOOP_CELLS, 2),
        )
        serial = median(lambda: peers.xyzpy_noop(_NOOP_CELLS, None))
        ratio = each * 1e6 / ours
        basis = f"{ours:.1f} s; xyzpy {each * 1e3:.2f} ms a cell"
        basis += f", or {serial * 1e6:.1f} µs serially"
        yield Figure("million, against xyzpy's parallel no-op", f"{ratio:.1f}×", basis, ratio >= 20)
    for name, (module, measure, level) in _PEERS.items():
        if not find_spec(module):
            yield Figure(f"throughput, against {name}", "skipped", "install the `bench` extra")
            continue
        rate = median(measure)
        yield Figure(
            f"throughput, against {name}",
            f"{million.rate / rate:,.1f}×",
            f"{rate:,.0f} cells/s",
            million.rate >= level * rate,
        )


def _scaling(out: Path) -> Iterator[Figure]:
    sizes = ["million"], ["million", "asset.x0=linspace(30,110,250)"]
    rounds = [[_fresh(out, "frontier", *size) for size in sizes] for _ in range(REPEATS)]
    million, ten = (medians(list(runs)) for runs in zip(*rounds, strict=True))
    time, memory = 10 * million.rate / ten.rate, ten.driver_bytes / million.driver_bytes
    yield Figure(
        "ten million cells: time after start-up",
        f"{time:.1f}×",
        f"{ten.rate:,.0f} against {million.rate:,.0f} cells/s",
        time <= 11,
    )
    basis = f"{ten.driver_bytes / 1e6:.0f} MB against {million.driver_bytes / 1e6:.0f} MB"
    yield Figure("ten million cells: the driver's memory", f"{memory:.2f}×", basis, memory <= 1.5)
    window = "surface.price_offset=linspace(-1,1,4000)", "surface.vpq_offset=linspace(-1,1,2500)"
    surface = _fresh(out, "surface", "surface", "car=sport", "asset.x0=40", *window)
    largest = max(million.largest_bytes, ten.largest_bytes, surface.largest_bytes)
    basis = f"the 10⁷-point surface: {surface.largest_bytes / 1e6:.0f} MB, {surface.seconds:.1f} s"
    yield Figure("the largest process", f"{largest / 1e6:.0f} MB", basis, largest < 1.5e9)


def _within_tolerance(out: Path) -> Figure:
    sql = "select count(*) from frontier where converged and status = 'ok'"
    solved = Dataset(out).query(sql)[0][0].as_py()
    size = sum(path.stat().st_size for path in out.rglob("*.parquet"))
    name = "million: cells within the tolerance"
    return Figure(name, f"{solved:,}", f"{size / 1e6:.0f} MB", solved == 10**6)


def _follow_ups(out: Path) -> tuple[float, ...]:
    """Straight after a sweep. The first to read its parts fetches them from the disk."""
    again = [*HEDGERAY, "run", "million", "--out", str(out)]
    return tuple(map(command_seconds, (again, again, [*HEDGERAY, "report", str(out)])))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        yield _against_release(out)
        rounds = [
            (bare.rate(), _fresh(out, "frontier", "million"), _follow_ups(out))
            for _ in range(ROUNDS)
        ]
        ceilings, runs, follow_ups = zip(*rounds, strict=True)
        million, ceiling = medians(list(runs)), statistics.median(ceilings)
        yield _within_tolerance(out)
        yield Figure(
            "throughput, against bare kernels",
            f"{million.rate / ceiling:.0%}",
            f"{million.rate:,.0f} against {ceiling:,.0f} cells/s",
            million.rate >= 0.85 * ceiling,
        )
        from_disk, again, report = map(statistics.median, zip(*follow_ups, strict=True))
        yield Figure(
            "a finished million, again",
            f"{million.seconds / again:.1f}×",
            f"{again:.2f} s against {million.seconds:.1f} s; {from_disk:.2f} s from the disk",
            million.seconds >= 5 * again,
        )
        yield Figure(
            "its report, against the sweep",
            f"{report / million.seconds:.2f}×",
            f"{report:.1f} s, {(out / 'report.html').stat().st_size / 1e6:.1f} MB",
            report < million.seconds,
        )
        fit = calibration.measure()
        yield Figure(
            "a car's calibration, against that sweep",
            f"{fit / million.seconds:.2f}×",
            f"{fit:.1f} s",
            fit <= million.seconds,
        )
        yield from _against_peers(out, million)
        yield from _scaling(out)
