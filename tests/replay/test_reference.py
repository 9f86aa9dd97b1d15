"""Real WTI prices, against a separate implementation."""

import numpy as np
import pandas as pd
import pytest

import hedgeray
from tests.support import DATA

CELL = ["car", "start", "end", "window_years", "ratio", "position_limit"]
CELLS = list(pd.read_csv(DATA / "replay.csv").groupby(CELL, dropna=False))


@pytest.mark.parametrize(("cell", "expected"), CELLS, ids=[str(cell) for cell, _ in CELLS])
def test_the_averages_over_months(real, tmp_path, cell, expected):
    car, start, end, window, ratio, limit = (None if pd.isna(each) else each for each in cell)
    result = hedgeray.run(
        "replay",
        {
            "car": car,
            "target.ratio": ratio,
            "replay.window_years": window,
            "replay.position_limit": limit,
        },
        prices=real / "wti_fred_new.csv",
        start=start,
        end=end,
        skip="2020-04-20",
        out=tmp_path,
        serial=True,
        progress=False,
    )
    months = len(pd.period_range(start, end, freq="M"))
    assert result.statuses == {"ok": months}
    rows = result.dataset.to_pandas("replay").groupby("strategy")
    slack = 2 if months == 1 else 1
    for theirs in expected.itertuples():
        ours = rows.get_group(theirs.strategy)
        assert ours["m"].mean() == pytest.approx(theirs.m, rel=0.005 * slack)
        assert ours["mean"].mean() == pytest.approx(theirs.mean, abs=0.01 * slack * theirs.m)
        assert np.sqrt((ours["miss"] ** 2).mean()) == pytest.approx(theirs.miss, rel=0.03 * slack)
