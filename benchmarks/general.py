"""Cells of general payoffs, against one value of R in the paper's nested procedure."""

from collections.abc import Iterator
from dataclasses import asdict

import yaml

from benchmarks.estimator import nested_procedure
from benchmarks.tools import Figure, median, seconds
from hedgeray import Newsvendor, Payoff, Sim, Substitutes, Target, load_asset, load_car
from hedgeray.core.codes import RowStatus
from hedgeray.core.records import null_rows
from hedgeray.model.presets import shipped
from hedgeray.model.results.payoff import payoff_columns
from hedgeray.model.solver import MarketCells
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.solver import GeneralSolver


class _Sampled(Newsvendor):
    expected = Payoff.expected


def _cell_seconds(payoff: Payoff, x0: float) -> float:
    """Everything but compiling and drawing the random numbers, which a worker does once."""
    asset = load_asset("wti", x0=x0)
    columns = payoff_columns(list(GeneralMarket(payoff, asset).stored_names()))
    cells = MarketCells.one(Target(ratio=1), {})

    def solve() -> None:
        rows = null_rows(columns, 1)
        GeneralSolver(GeneralMarket(payoff, asset), Sim()).frontier(cells, rows)
        assert rows[0].status == RowStatus.OK
        assert rows[0].converged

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
