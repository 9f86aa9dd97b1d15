"""Time a replay of 312 months, two cars and ten targets against `million`, as whole commands.

The two run in turns, so that a busy machine slows both alike.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import simulated_oil
from benchmarks.tools import REPEATS, Figure, medians, run_sweep
from hedgeray import Dataset

CELLS = "replay.window_years=10", "replay.position_limit=1", "target.ratio=linspace(0.91,1,10)"
_ROWS = 312 * 2 * 10 * 4


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        prices = Path(name, "oil.csv")
        out = Path(name, "out")
        days = pd.bdate_range("1990-01-01", "2025-12-31", name="Date")
        simulated_oil(days, np.random.default_rng(1)).to_csv(prices)
        millions = []
        replays = []
        for _ in range(REPEATS):
            millions.append(run_sweep(out, "frontier", "million", "--overwrite"))
            replays.append(
                run_sweep(out, "replay", "replay", *CELLS, "--prices", str(prices), "--overwrite")
            )
        if len(Dataset(out).query("from replay where status = 'ok'")) != _ROWS:
            raise RuntimeError("The benchmark's months were not all replayed.")
    million = medians(millions)
    replay = medians(replays)
    for words, ours, theirs in (
        ("a replay, against million", replay.seconds, million.seconds),
        ("a replay, against million: CPU time", replay.cpu_seconds, million.cpu_seconds),
    ):
        basis = f"{ours:.1f} s against {theirs:.1f} s"
        yield Figure(words, f"{ours / theirs:.2f}×", basis, ours <= theirs)
