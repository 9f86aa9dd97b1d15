"""A market with 21 trades and 50 targets, against the same with continuous trading."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.bare import market_of, solve
from benchmarks.tools import Figure, seconds
from hedgeray import Market, load_asset


def _seconds_each(markets: list[Market]) -> float:
    return seconds(lambda: [solve(market) for market in markets]) / len(markets)


def figures() -> Iterator[Figure]:
    wti = vars(load_asset("wti"))
    continuous = [
        market_of(car, x0, wti["alpha"], wti["kappa"])
        for car in ("sport", "compact")
        for x0 in (40, 70, 100)
    ]
    traded = [replace(market, trades=21) for market in continuous]
    # In turns, so that a busy machine slows both alike. The first round loads the kernels.
    rounds = [(_seconds_each(traded), _seconds_each(continuous)) for _ in range(22)][1:]
    ours, base = map(statistics.median, zip(*rounds, strict=True))
    yield Figure(
        "21 trades, against continuous trading",
        f"{ours / base:.1f}×",
        f"{ours * 1e3:.1f} ms against {base * 1e3:.2f} ms for a market and 50 targets",
        ours <= 50 * base,
    )
