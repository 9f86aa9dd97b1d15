"""A replay's table by strategy."""

import warnings

import pandas as pd

from hedgeray.analysis.replay_rows import read_replay
from hedgeray.analysis.replay_summary import FOR_CAUTIONS, summarise
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import CaveatWarning, InputError
from hedgeray.store.dataset import Dataset


def summarise_replay(dataset: Dataset | PathLike) -> pd.DataFrame:
    """Compare a replay's strategies over its months, as `hedgeray run replay` does at its end.

    Args:
        dataset: A folder, or a `Dataset`, which may keep to one run.

    Returns:
        A row for each setting and `strategy`, with the inputs that vary, `target_value`, `months`,
        the averages `m` and `m_ratio`, `worst_month` and `largest_position`. `mean`, `miss`,
        `trading_gain` and `excess_miss` have the ends of a 90% interval in `_low` and `_high`.

    Warns:
        CaveatWarning: If any month was left out, or planned in another way than its cell says.

    Example:
        >>> import tempfile
        >>> import numpy as np
        >>> import pandas as pd
        >>> from hedgeray import run, summarise_replay
        >>> days = pd.bdate_range("2019", "2019-06-30")
        >>> steps = np.random.default_rng(0).normal(0, 0.02, len(days))
        >>> oil = pd.Series(70 * np.exp(steps.cumsum()), days)
        >>> folder = tempfile.mkdtemp()
        >>> result = run("replay", "car=sport", prices=oil, out=folder, serial=True, progress=False)
        >>> summarise_replay(result.dataset)["months"].max().item()
        5
    """
    replayed = read_replay(dataset if isinstance(dataset, Dataset) else Dataset(dataset))
    remarks = "\n".join(replayed.remarks())
    if replayed.compared.empty:
        raise InputError(f"No replayed month has a result for every strategy. {remarks}".strip())
    if remarks:
        warnings.warn(remarks, CaveatWarning, stacklevel=2)
    summary = summarise(replayed.compared, replayed.inputs)
    return summary.drop(columns=["series", *FOR_CAUTIONS])
