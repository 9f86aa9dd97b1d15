"""Cells of general payoffs, against one value of R in the paper's nested procedure."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import yaml

from benchmarks.estimator import nested_procedure
from benchmarks.tools import Figure, median, seconds
from hedgeray import Newsvendor, Payoff, Sim, Substitutes, load_asset, load_car
from hedgeray.model.presets import shipped
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.solver import GeneralSolver


class _Sampled(Newsvendor):
    expected = Payoff.expected


def _cell_seconds(payoff: Payoff, x0: float) -> float:
    """Everything but compiling and drawing the random numbers, which a worker does once."""
    asset = load_asset("wti", x0=x0)

    def solve() -> None:
        market = GeneralMarket(payoff, asset)
        row = GeneralSolver(market, Sim()).cell("ratio", 1, np.full(market.bounds.shape[1], np.nan))
        assert row["status"] == "ok"
        assert row["converged"]

    solve()
    return median(lambda: seconds(solve), 7)


def figures() -> Iterator[Figure]:
    nested = nested_procedure()[0]
    preset = yaml.safe_load((shipped("conf") / "payoff/substitutes.yaml").read_text())
    del preset["_target_"]
    sport = asdict(load_car("sport"))
    for name, payoff, limit in (
        ("substitutes", Substitutes(**preset), 5),
        ("the newsvendor", Newsvendor(**sport), None),
        ("that without `expected`", _Sampled(**sport), None),
    ):
        taken = max(_cell_seconds(payoff, x0) for x0 in (40, 70, 100))
        yield Figure(
            f"a cell of {name}, against one R",
            f"{taken / nested:.2f}×",
            f"{taken * 1e3:.0f} ms at the slowest X₀; nested {nested:.2f} s",
            limit and taken <= limit * nested,
        )
