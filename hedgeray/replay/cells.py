"""Cross a design with the months of a history.

Each cell gains its month, and a hash of the prices that the month uses. It loses the keys that it
does not use: X₀, and with a window the rest of the asset. So its id changes only with its result.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from hedgeray.core.errors import InputError
from hedgeray.design.design import Block, Columns, Design, length_of, product_rows, without_repeats
from hedgeray.design.factors import MAX_AXIS
from hedgeray.model.asset import Asset
from hedgeray.model.replay import MONTH, PRICES_HASH, WINDOW, month_number
from hedgeray.replay.history import History

_X0 = "asset.x0"


def _is_of_fit(key: str) -> bool:
    return key == WINDOW or key.startswith(Asset.prefix)


def _parted(block: Block) -> tuple[list[Columns], list[Columns]]:
    """The factors that set the asset or the window, and the others."""
    factors: list[Columns] = []
    for factor in block.factors:
        is_constant = length_of(factor) == 1
        factors += [{key: factor[key]} for key in factor] if is_constant else [factor]
    of_fit = [factor for factor in factors if any(map(_is_of_fit, factor))]
    others = [factor for factor in factors if not any(map(_is_of_fit, factor))]
    return of_fit, others


def _joined(factors: list[Columns], months: int) -> Columns:
    """The factors' product, less what a replay does not use."""
    count = math.prod(map(length_of, factors))
    if count * months > MAX_AXIS:
        raise InputError(f"The assets, windows and months make over {MAX_AXIS:,} combinations.")
    rows = product_rows(factors, 0, count)
    columns = {key: np.resize(values, count) for key, values in rows.items() if key != _X0}
    is_fitted = ~np.isnan(columns[WINDOW])
    for key, values in columns.items():
        if key.startswith(Asset.prefix):
            values[is_fitted] = np.nan
    return without_repeats(columns)


def _by_month(factor: Columns, history: History, months: Sequence[date]) -> Columns:
    windows, places = np.unique(factor[WINDOW], return_inverse=True)
    hashes = [[history.month(first, window).prices_hash for first in months] for window in windows]
    numbers = list(map(month_number, months))
    return {
        **{key: values.repeat(len(months)) for key, values in factor.items()},
        MONTH: np.tile(numbers, length_of(factor)),
        PRICES_HASH: np.array(hashes, float)[places].ravel(),
    }


def with_months(design: Design, history: History, months: Sequence[date]) -> Design:
    blocks = []
    for block in design.blocks:
        of_fit, others = _parted(block)
        monthly = _by_month(_joined(of_fit, len(months)), history, months)
        # The months vary slowest, so that the cells of a market stay together.
        blocks.append(replace(block, factors=(monthly, *others)))
    return replace(design, blocks=tuple(blocks))
