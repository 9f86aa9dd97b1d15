"""The paper's Mann-Whitney test of whether the trend moves the asset's part of the market size."""

import math

import numpy as np
from scipy.stats import mannwhitneyu

from hedgeray.model.market import Market
from hedgeray.newsvendor.simulate.nested import STEPS, financial_parts
from hedgeray.newsvendor.simulate.paths import is_trendless, mean_size
from hedgeray.newsvendor.simulate.resolution import resolve


def p_value(market: Market, samples: int, seed: int) -> float:
    """Test independent samples of C_T under the two measures, one-sided the way their means differ.

    NaN where the two laws are the same.
    """
    process = resolve(market, 0).process
    if is_trendless(process):
        return math.nan
    random = np.random.default_rng(seed)
    real = financial_parts(process, process.real_world, random.standard_normal((samples, STEPS)))
    neutral = financial_parts(
        process, process.risk_neutral, random.standard_normal((samples, STEPS))
    )
    is_larger = mean_size(process, process.real_world) > mean_size(process, process.risk_neutral)
    return float(mannwhitneyu(real, neutral, alternative="greater" if is_larger else "less").pvalue)
