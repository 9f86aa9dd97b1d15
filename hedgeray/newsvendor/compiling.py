"""Compile the main model's kernels on several cores, the first time that they are needed.

Numba compiles one function at a time in a process, so other processes each take a share, and leave
it in the cache. A kernel that they miss is compiled when it is first called, as any other is.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from hedgeray.caveats.trading import Trading
from hedgeray.core.records import null_rows
from hedgeray.model.asset import Dynamics
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.newsvendor.optimise import free, maximum, targets
from hedgeray.newsvendor.optimise.optimum import new_optima
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.results import caveats, frontier
from hedgeray.newsvendor.simulate import integrals, knots, paired
from hedgeray.newsvendor.simulate.resolution import Demand, choose_grids
from hedgeray.newsvendor.theory import conditions, hurting
from hedgeray.numerics.cache import LAST_MAIN_KERNEL, cache_folder

Calls = dict[Callable[..., Any], tuple[object, ...]]
"""Kernels, each with arguments of the types that the solver gives it."""


def list_calls() -> list[Calls]:
    """In groups of about equal work. Neighbours share callees, so are best compiled together."""
    law = Dynamics(0.0, 0.0, 1.0)
    at = choose_grids(Demand(law, law, 1.0, 0.0, 1.0, 1.0), 0)
    process = at.process
    line = np.empty(0)
    block = np.empty((0, 0, 0))
    whole = np.empty(0, np.int64)
    problem = Problem(line, block, block, 1.0, 1.0, 0.0, 0.0, False)
    optima = new_optima(1)
    best = optima[0]
    cells = null_rows(FrontierResult.columns, 1)
    market = null_rows(MarketResult.columns, 1)[0]
    terms = problem, block, 0.0, True, at.allowance, 1.0
    return [
        {
            knots.place_knots: (process, law, knots.Floors(0.0, 0.0), 0.0, 0.0),
            paired.sample_law: (process, law, knots.Knots(line, whole, whole), 1, block),
        },
        {
            paired.sample_pair: (process, True, line, line, 0.0, 1, block, block),
            paired.average_weight: (process, block),
            integrals.integrate: (line, block, 1.0, whole, block),
            integrals.extend: (block, line, block, block, 0, 0, 0, 1.0, 0.0),
        },
        {
            maximum.maximise_into: (problem, best),
            targets.pose_hedged: (whole, line, best, True, optima),
            targets.pose_unhedged: (optima, 0.0, optima),
            free.first_cover: (problem, best, optima),
            free.optimise: (problem, best, 0, 0.0, optima),
            hurting.tabulate: (problem, problem, best, best, 0.0, 1.0, market),
        },
        {
            frontier.intervals_used: (line, optima),
            frontier.tabulate: (*terms, whole, line, optima, optima, cells),
            conditions.tabulate: (process, problem, 0.0, line, block, line, block, market),
            caveats.decision_caveats: (problem, line, line, 0.0),
            caveats.flag_frontier: (problem, Trading(law, 1.0, True, 0.0, 0.0, 0.0, 0.0), 0, cells),
        },
    ]


def _compile_share(share: int, shares: int) -> None:
    groups = list_calls()
    for calls in groups[share * len(groups) // shares : (share + 1) * len(groups) // shares]:
        for kernel, arguments in calls.items():
            kernel.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


def _start(share: int, shares: int) -> "subprocess.Popen[bytes]":
    paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(share), str(shares)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def compile_on_all_cores() -> None:
    """NUMBA_NUM_THREADS limits the cores. It does nothing if the kernels are in the cache."""
    folder = cache_folder()
    if folder is None or numba.config.DISABLE_JIT or any(folder.glob(LAST_MAIN_KERNEL)):
        return
    shares = min(numba.config.NUMBA_NUM_THREADS, len(list_calls()))
    with ExitStack() as stack:
        helpers = []
        for share in range(shares - 1):
            with suppress(OSError):
                helpers.append(stack.enter_context(_start(share, shares)))
                stack.callback(helpers[-1].kill)
        _compile_share(shares - 1, shares)
        for helper in helpers:
            helper.wait()


if __name__ == "__main__":
    gc.set_threshold(200_000)
    _compile_share(*map(int, sys.argv[1:]))
