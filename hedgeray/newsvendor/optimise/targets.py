"""Turn cells' targets into optima that are yet to be found."""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.optimum import Site, is_found
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import kernel


@kernel
def pose_hedged(kinds: Ints, values: Floats, best: Row, hedgeable: bool, hedged: Rows) -> None:
    """A ratio becomes a mean return, through each replicate's maximum profit in `best`."""
    for cell, optimum in enumerate(hedged):
        by_ratio = kinds[cell] == TargetKind.RATIO
        is_defined = not by_ratio or best.payoff[POOLED] > 0.0
        optimum.kind = TargetKind.M.value if by_ratio else kinds[cell]
        optimum.site = Site.PENDING if is_defined and hedgeable else Site.NOWHERE
        for replicate in range(REPLICATES):
            scale = best.payoff[replicate] if by_ratio else 1.0
            optimum.target[replicate] = values[cell] * scale if is_defined else np.nan


@kernel
def pose_unhedged(hedged: Rows, profit: float, unhedged: Rows) -> None:
    """Restate each target as the mean return that it gave with hedging, or NaN if it gave none."""
    for cell, optimum in enumerate(unhedged):
        source = hedged[cell]
        for replicate in range(REPLICATES):
            if source.kind == TargetKind.M:
                optimum.target[replicate] = source.target[replicate]
            else:
                optimum.target[replicate] = source.m[replicate] if is_found(source) else math.nan
        optimum.kind = TargetKind.M
        can_earn = profit > 0.0 and optimum.target[POOLED] >= 0.0
        optimum.site = Site.PENDING if can_earn else Site.NOWHERE
