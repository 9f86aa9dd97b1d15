"""The paired estimator against the paper's nested procedure, and its time in hard cases."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numba
import numpy as np

from benchmarks.tools import Figure, in_turns, median, seconds
from hedgeray import Market, Sim, Target, load_asset, load_car, solve_cell
from hedgeray.core.aliases import Floats
from hedgeray.core.records import Rows, null_rows
from hedgeray.model.asset import weight_exponent
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.level import Level
from hedgeray.newsvendor.simulate.simulator import Simulator
from hedgeray.newsvendor.solver import NewsvendorSolver

_OUTER, _INNER, _STEPS = 10_000, 100, 21
_SPORT = Market(load_car("sport"), load_asset("wti", x0=40))


@numba.njit
def _nested(
    room: float,
    slope: float,
    noise: float,
    law: tuple[float, float, float],
    horizon: float,
    seed: int,
) -> Floats:
    """Each outer path's ∫ w P(A_T ≤ R | F_t)² dt for one R. The engine would add a slope's cost."""
    np.random.seed(seed)
    drift, kappa, sigma = law
    step, rests = horizon / _STEPS, np.zeros((_STEPS + 1, _INNER))
    for path in range(_INNER):
        price = 1.0
        for k in range(_STEPS):
            last, price = (
                price,
                price * math.exp(sigma * step**0.5 * np.random.randn() - sigma**2 * step / 2),
            )
            rests[k + 1, path] = rests[k, path] + slope * (last + price) / (2 * _STEPS)
    totals = np.zeros(_OUTER)
    for path in range(_OUTER):
        y, left = 0.0, room
        for k in range(_STEPS):
            spread, price, chance = noise * math.sqrt(2 * step * (_STEPS - k)), math.exp(y), 0.0
            for rest in rests[_STEPS - k]:
                chance += 0.5 * math.erfc((price * rest - left) / spread) / _INNER
            g0, g1, g2 = weight_exponent(kappa, sigma, step * (_STEPS - k))
            eta = (drift - kappa * y) / sigma + sigma / 2
            totals[path] += (
                (1.0 if k else 0.5) * step * math.exp(-g0 - eta * (g1 + eta * g2)) * chance**2
            )
            y += (drift - kappa * y) * step + sigma * step**0.5 * np.random.randn()
            left -= (
                slope * (price + math.exp(y)) / (2 * _STEPS) + noise * step**0.5 * np.random.randn()
            )
        totals[path] += 0.5 * step * (left >= 0.0)
    return totals


def nested_procedure() -> tuple[float, float]:
    """Its seconds for one R, and its relative error in √ψ."""
    car, asset, cell = _SPORT.car, _SPORT.asset, solve_cell(_SPORT)
    inputs = (
        cell.hedged_vpq - car.intercept,
        car.asset_slope * asset.x0,
        car.noise,
        tuple(asset.real_world()),
        _SPORT.horizon,
    )
    totals = _nested(*inputs, 0)
    error = totals.std() / totals.mean() / math.sqrt(_OUTER) / 2
    risk = car.noise * cell.hedged_price * math.sqrt(totals.mean())
    assert abs(risk / cell.hedged_unhedgeable_risk - 1) < 4 * error
    return median(lambda: seconds(lambda: _nested(*inputs, 1)), 5), error


def _one_cell(ratio: float) -> tuple[MarketCells, Rows]:
    return MarketCells.one(Target(ratio=ratio), {}), null_rows(FrontierResult.columns, 1)


def _against_nested() -> Figure:
    (nested, error), cell = nested_procedure(), solve_cell(_SPORT)
    assert cell.hedged_risk_se <= 1e-3 * cell.hedged_risk

    # Solving once shows which stretch of ψ the cell needs; only simulating that is timed.
    simulator, sim = Simulator(), Sim()
    curves = simulator.curves(_SPORT, sim, 0)
    Level(curves, sim.rtol).frontier(*_one_cell(1))
    needed = curves.psi.first, curves.psi.last

    def simulate() -> None:
        for _ in range(500):
            simulator.curves(_SPORT, sim, 0).psi.cover(*needed)

    paired = median(lambda: seconds(simulate), 7) / 500
    ratio = nested * (error / 1e-3) ** 2 / paired
    ours = cell.hedged_risk_se / cell.hedged_risk
    basis = f"nested {nested:.2f} s at {error:.1e}; paired {paired * 1e6:.0f} µs at {ours:.1e}"
    return Figure(
        "time to 1e-3, against the nested procedure", f"{ratio:,.0f}×", basis, ratio >= 200_000
    )


def _cell_seconds(market: Market, ratio: float) -> float:
    def once() -> float:
        # Another market first, so that no law is left to reuse.
        NewsvendorSolver(replace(market, horizon=market.horizon / 2), Sim(rtol=1))
        cells, out = _one_cell(ratio)
        return seconds(lambda: NewsvendorSolver(market, Sim()).frontier(cells, out))

    return median(once, 9)


def _against_easy(name: str, market: Market, ratio: float, level: float | None = None) -> Figure:
    cell = solve_cell(market, Target(ratio=ratio))
    assert cell.converged
    taken, easy = in_turns(
        lambda: _cell_seconds(market, ratio), lambda: _cell_seconds(_SPORT, 1), 9
    )
    error = cell.hedged_risk_se / cell.hedged_risk
    basis = f"{taken * 1e3:.1f} ms at {error:.1e}, against {easy * 1e3:.2f} ms"
    met = None if level is None else taken <= level * easy
    return Figure(f"one whole cell: {name}", f"{taken / easy:.1f}×", basis, met)


def figures() -> Iterator[Figure]:
    yield _against_nested()
    tail = Market(load_car("compact"), load_asset("wti", x0=110, alpha=4.2, kappa=1))
    hard = Market(
        load_car("sport", intercept=116718.26, asset_slope=-370.84),
        load_asset("wti", x0=30, alpha=3.85, kappa=5.356, sigma=3.327),
    )
    yield _against_easy("compact, X₀ = 110, ratio 0.5", tail, 0.5)
    yield _against_easy("κ and σ ten times larger, ratio 1", hard, 1, 50)
    yield _against_easy("κ and σ ten times larger, ratio 0.5", hard, 0.5, 50)
