"""A free optimum whose neighbourhood is known, so that k is needed nowhere else."""

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.records import Rows
from hedgeray.newsvendor.optimise.crossing import Crossing, meet_targets, solve_replicates
from hedgeray.newsvendor.optimise.optimum import Site
from hedgeray.newsvendor.optimise.path import Problem, least_vpq, no_point
from hedgeray.newsvendor.optimise.roots import residual
from hedgeray.newsvendor.simulate.curves import interval_of, place_in
from hedgeray.numerics.bracket import open_bracket
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.jit import kernel


@kernel
def optimise(problem: Problem, chosen: Ints, lows: Floats, highs: Floats, optima: Rows) -> None:
    """Solve each chosen optimum, if the path meets its target in the intervals of two VPQs."""
    nodes = problem.nodes
    for index, cell in enumerate(chosen):
        optimum = optima[cell]
        kind = optimum.kind
        value = optimum.target[POOLED]
        for interval in range(
            interval_of(nodes, lows[index]), interval_of(nodes, highs[index]) + 1
        ):
            low = max(nodes[interval], least_vpq(problem))
            high = nodes[interval + 1]
            at_low = residual(problem, place_in(nodes, interval, low), low, POOLED, kind, value)
            at_high = residual(problem, place_in(nodes, interval, high), high, POOLED, kind, value)
            if optimum.site != Site.PENDING or not (low < high and at_low <= 0.0 < at_high):
                continue
            bracket = open_bracket(low, at_low, high, at_high)
            crossings = [Crossing(cell, kind, value, interval, bracket, no_point())]
            meet_targets(problem, crossings)
            point = crossings[0].point
            if point.price >= problem.cost and point.tradeoff > 0.0:
                optimum.site = Site.INTERIOR
                solve_replicates(problem, point, optimum)
