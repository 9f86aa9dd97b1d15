"""Our kernels and solvers with no framework: what the peers call, and the ceiling for a sweep."""

import multiprocessing
import time
from functools import cache
from typing import Any

import numpy as np

from hedgeray import Market, Sim, load_asset, load_car
from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.simulator import Simulator
from hedgeray.newsvendor.solver import MarketSolver

RATIOS = np.linspace(0.8, 1, 50)
_KINDS, _SIM = np.zeros(len(RATIOS), np.int64), Sim()
_simulator, _car, _asset = cache(Simulator), cache(load_car), cache(load_asset)


def market_of(car: str, x0: float, alpha: float, kappa: float) -> Market:
    wti = _asset("wti")
    return Market(_car(car), type(wti)(x0=x0, alpha=alpha, kappa=kappa, sigma=wti.sigma))


def solve(market: Market) -> Floats:
    """One market of `million`: its own row and its 50 cells."""
    solver = MarketSolver(_simulator(), market, _SIM)
    return np.append(solver.market_row(), solver.frontier(_KINDS, RATIOS))


def solve_inputs(car: str, x0: float, alpha: float, kappa: float) -> Floats:
    return solve(market_of(car, x0, alpha, kappa))


def _half(half: int, barrier: Any, times: Any) -> None:
    from hedgeray.config.sweep import load_sweep

    pages = list(load_sweep("million").design.pages())[half::2]
    markets = [market for page in pages for market, _ in page.markets()]
    solve(markets[0])
    barrier.wait()
    start = time.perf_counter()
    for market in markets:
        solve(market)
    times.put(time.perf_counter() - start)


def rate() -> float:
    """Cells a second of `million`, in two processes that write nothing and never wait."""
    context = multiprocessing.get_context("spawn")
    barrier, times = context.Barrier(2), context.Queue()
    processes = [context.Process(target=_half, args=(half, barrier, times)) for half in (0, 1)]
    for process in processes:
        process.start()
    total = sum(500_000 / times.get(timeout=600) for _ in processes)
    for process in processes:
        process.join()
    return total
