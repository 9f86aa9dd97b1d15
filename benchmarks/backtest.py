"""Time 100,000 daily paths of one cell against NumPy drawing their normals.

The time covers drawing the paths, trading all three strategies on them, and measuring
the outcomes. The two are timed in turns, so that a busy machine slows both alike.
"""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.tools import Figure, seconds
from hedgeray.config.sweep import load_sweep
from hedgeray.execute.plan import Plan
from hedgeray.studies.evaluate import evaluate

PATHS, DAYS = 100_000, 21
CELL = {"car": "sport", "asset.x0": 40, "backtest.paths": PATHS, "backtest.rebalancings": DAYS}


def measure(repeats: int = 9) -> tuple[float, float]:
    """The median seconds of the backtest, and of drawing two normals a day for each path."""
    sweep = load_sweep("backtest", CELL)
    (batch,) = Plan(sweep.design, sweep.study, {}).batches()
    normals = np.empty((DAYS, 2, PATHS))

    def backtest() -> None:
        if any(rows.statuses != {"ok": 1} for rows in evaluate(batch)[1]):
            raise RuntimeError("The benchmark's cell was not solved.")

    def draw() -> None:
        np.random.default_rng(0).standard_normal(out=normals)

    # The first round loads the kernels, and is not counted.
    backtests, draws = zip(
        *[(seconds(backtest), seconds(draw)) for _ in range(repeats + 1)][1:], strict=True
    )
    return statistics.median(backtests), statistics.median(draws)


def figures() -> Iterator[Figure]:
    traded, drawn = measure()
    basis = f"{traded * 1e3:.0f} ms against {drawn * 1e3:.0f} ms"
    yield Figure(
        "a backtest, against drawing its normals",
        f"{traded / drawn:.1f}×",
        basis,
        traded <= 10 * drawn,
    )
