"""The minimum variance at given decisions (the paper's Theorem 1).

B(m, P, R) = (m − V₀)² / S² + σ̃²(P − s)² ψ(R)
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.optimise.frontier import record, tail_bias
from hedgeray.newsvendor.optimise.path import Problem, at_price, mean_payoff, root_of, shortfall_at
from hedgeray.newsvendor.simulate.curves import locate, read
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import kernel

COLUMNS = (
    "variance",
    "variance_se",
    "investment_variance",
    "unhedgeable_variance",
    "v0",
    "risk_error",
    "worst_error",
)
"""Both errors are the relative error of √B."""


@kernel
def tabulate(
    neutral: Problem,
    hedgeable: bool,
    means: Floats,
    prices: Floats,
    vpqs: Floats,
    allowance: Allowance,
) -> Floats:
    """A row for each feasible decision, as in COLUMNS. Without a hedge, only V₀ is defined."""
    table = np.full((len(means), len(COLUMNS)), np.nan)
    shortfalls, spreads, variances = (
        np.empty(REPLICATES),
        np.empty(REPLICATES),
        np.empty(REPLICATES),
    )
    known = below = np.nan
    for point, column in enumerate(table):
        m, price, vpq = means[point], prices[point], vpqs[point]
        column[5] = column[6] = 0.0
        if vpq != known:
            place, known = locate(neutral.nodes, vpq), vpq
            below = shortfall_at(neutral, place, vpq, 0)[1]
            for lane in range(REPLICATES):
                shortfalls[lane] = shortfall_at(neutral, place, vpq, lane)[0]
                spreads[lane] = root_of(read(neutral.spread, place, lane)[0]) ** 2
        column[4] = mean_payoff(neutral, price, vpq, shortfalls[0])
        # With no reward for risk, trading cannot move the mean.
        stuck = neutral.sharpe == 0.0 and abs(m - column[4]) > 1e-9 * abs(m)
        if stuck or not hedgeable or math.isnan(m):
            continue
        reach = 1 / neutral.sharpe if neutral.sharpe else 0.0
        net = price - neutral.salvage
        for lane in range(REPLICATES):
            gap = m - mean_payoff(neutral, price, vpq, shortfalls[lane])
            variances[lane] = (gap * reach) ** 2 + net * net * spreads[lane]
        column[2], column[3] = ((m - column[4]) * reach) ** 2, net * net * spreads[0]
        bias = (
            (allowance.pair + tail_bias(allowance, below)) * column[3] / max(variances[0], 1e-300)
        )
        column[5] = column[6] = record(column, 0, variances, 2 * bias) / 2
    return table


@kernel
def payoff_risks(real: Problem, prices: Floats, vpqs: Floats, allowance: Allowance) -> Floats:
    """Each decision's risk with no trading, its standard error, and their ratio twice."""
    table, lanes = np.empty((len(vpqs), 4)), np.empty(REPLICATES)
    for point, column in enumerate(table):
        place = locate(real.nodes, vpqs[point])
        for lane in range(REPLICATES):
            lanes[lane] = at_price(real, place, prices[point], vpqs[point], lane).risk
        bias = allowance.law + tail_bias(allowance, shortfall_at(real, place, vpqs[point], 0)[1])
        column[2] = column[3] = record(column, 0, lanes, bias)
    return table
