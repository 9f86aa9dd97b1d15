"""Our kernels and solvers with no framework: what the peers call, and the ceiling for a sweep."""

import multiprocessing
import time
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from hedgeray import EOU, Market, Sim, load_asset, load_car
from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Rows, null_rows
from hedgeray.design.cells import Cells
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.bulk.markets import pack
from hedgeray.newsvendor.bulk.solve import solve_ordinary
from hedgeray.newsvendor.solver import NewsvendorSolver

RATIOS = np.linspace(0.8, 1, 50)
_CELLS = MarketCells(np.full(len(RATIOS), TargetKind.RATIO), RATIOS)
_SIM = Sim()
_RUN = 250
_RUN_OF_CELLS = MarketCells(np.tile(_CELLS.kinds, _RUN), np.tile(RATIOS, _RUN))
_car = cache(load_car)
_asset = cache(load_asset)


def market_of(car: str, x0: float, alpha: float, kappa: float) -> Market:
    wti = _asset("wti")
    return Market(_car(car), type(wti)(x0=x0, alpha=alpha, kappa=kappa, sigma=wti.sigma))


def solve(market: Market) -> tuple[Rows, Rows]:
    """One market of `million`: its own row and its 50 cells."""
    solver = NewsvendorSolver(market, _SIM)
    markets = null_rows(MarketResult.columns, 1)
    frontier = null_rows(FrontierResult.columns, len(_CELLS))
    solver.describe(markets)
    solver.frontier(_CELLS, frontier)
    return markets, frontier


def solve_inputs(car: str, x0: float, alpha: float, kappa: float) -> Floats:
    """The same as one array of floats, which any peer can store."""
    tables = solve(market_of(car, x0, alpha, kappa))
    return np.concatenate([structured_to_unstructured(rows).ravel() for rows in tables])


def _solve_in_bulk(run: Cells, packed: Rows) -> None:
    starts = np.arange(_RUN + 1) * len(RATIOS)
    described = null_rows(MarketResult.columns, _RUN)
    frontier = null_rows(FrontierResult.columns, len(_RUN_OF_CELLS))
    is_solved = solve_ordinary(packed, _RUN_OF_CELLS, starts, described, frontier)
    if not is_solved.all():
        for market, _ in run.take(np.flatnonzero(~is_solved)).markets():
            solve(market)


def _half(half: int, barrier: Any, times: Any) -> None:
    from hedgeray.config.sweep import load_sweep

    pages = list(load_sweep("million").design.pages())[half::2]
    runs = [page.take(run) for page in pages for run in np.arange(page.slices).reshape(-1, _RUN)]
    packed = [pack(EOU, run.values, _RUN) for run in runs]
    solve(next(runs[0].markets())[0])
    _solve_in_bulk(runs[0], packed[0])
    barrier.wait()
    start = time.perf_counter()
    for run, markets in zip(runs, packed, strict=True):
        _solve_in_bulk(run, markets)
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
