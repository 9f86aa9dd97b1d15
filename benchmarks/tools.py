"""Timing, and what the benchmarks share."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.parquet as pq

REPEATS = 3
ROUNDS = 7
"""For ratios of whole commands, one of which can be a tenth out on a shared machine."""
HEDGERAY = [sys.executable, "-m", "hedgeray"]
"""It runs the package that is in its working folder."""
ROOT = Path(__file__).parents[1]


class Figure(NamedTuple):
    name: str
    value: str
    basis: str
    """The medians that it was worked out from."""
    met: bool | None = None
    """Whether it reaches its required level, if it has one."""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median(measure: Callable[[], float], repeats: int = REPEATS) -> float:
    return statistics.median(measure() for _ in range(repeats))


def in_turns(
    ours: Callable[[], float], theirs: Callable[[], float], repeats: int = REPEATS
) -> tuple[float, float]:
    """Two medians, which a busy machine slows alike."""
    own, other = zip(*[(ours(), theirs()) for _ in range(repeats)], strict=True)
    return statistics.median(own), statistics.median(other)


def command_seconds(
    command: list[str], home: Path = ROOT, env: Mapping[str, str] | None = None
) -> float:
    return seconds(
        lambda: subprocess.run(command, cwd=home, env=env, check=True, capture_output=True)
    )


class Sweep(NamedTuple):
    """One `hedgeray run` on two workers."""

    seconds: float
    rate: float
    """Cells a second after start-up: from the first commit to the last."""
    driver_bytes: float
    largest_bytes: float
    cpu_seconds: float
    """Of all its processes, as each was last seen."""


def _commits(table: Path) -> list[tuple[float, int]]:
    """The time and the rows of each part that has any, in order."""
    parts = ((p.stat().st_mtime, pq.read_metadata(p).num_rows) for p in table.glob("part-*"))
    return sorted(part for part in parts if part[1])


def run_sweep(out: Path, table: str, *arguments: str, home: Path = ROOT) -> Sweep:
    command = [*HEDGERAY, "run", *arguments, "--workers", "2", "--out", str(out)]
    start, peaks = time.perf_counter(), dict[int, int]()
    cpu: dict[int, float] = {}
    early: list[tuple[float, int]] = []
    with psutil.Popen(
        command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                for process in (driver, *driver.children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
                    times = process.cpu_times()
                    cpu[process.pid] = times.user + times.system
            # The first parts are small, and so are merged before the end.
            early = early or _commits(out / table)
            with suppress(psutil.TimeoutExpired):
                driver.wait(0.5)
        total = time.perf_counter() - start
        if driver.returncode:
            raise RuntimeError(driver.stderr.read().decode())
    final = _commits(out / table)
    first_time, first_rows = (early or final)[0]
    last_time, _ = final[-1]
    rate = (sum(rows for _, rows in final) - first_rows) / (last_time - first_time)
    return Sweep(total, rate, peaks[driver.pid], max(peaks.values()), sum(cpu.values()))


def medians(sweeps: list[Sweep]) -> Sweep:
    return Sweep(*map(statistics.median, zip(*sweeps, strict=True)))
