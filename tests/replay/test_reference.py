"""Real WTI prices, against a separate implementation."""

import pandas as pd
import pytest

from tests.support import DATA

REFERENCE = pd.read_csv(DATA / "replay.csv", dtype=str).fillna("null")
RUNS = dict(iter(REFERENCE.groupby(["car", "start", "end", "window_years"])))


def setting(row):
    return f"{{target.ratio: {row.ratio}, replay.position_limit: {row.position_limit}}}"


@pytest.mark.parametrize("run", RUNS, ids=" ".join)
def test_the_averages_over_months(real, sweep, run):
    car, start, end, window = run
    expected = list(RUNS[run].itertuples())
    cases = ",".join(dict.fromkeys(map(setting, expected)))
    cells = f"car={car}", f"replay.window_years={window}", f"cases=[{cases}]"
    reading = {"start": start, "end": end, "skip": "2020-04-20"}
    dataset = sweep("replay", *cells, prices=real / "wti_fred_new.csv", **reading).dataset
    months = len(pd.period_range(start, end, freq="M"))
    slack = 2 if months == 1 else 1
    for theirs in expected:
        ours = dataset.query(
            f"""select count(*), avg(m), avg(mean), sqrt(avg(miss * miss)) from replay
            where status = 'ok' and strategy = '{theirs.strategy}' and target_value = {theirs.ratio}
            and position_limit is not distinct from {theirs.position_limit}"""
        )
        count, m, mean, miss = (column[0].as_py() for column in ours.columns)
        assert count == months
        assert m == pytest.approx(float(theirs.m), rel=0.005 * slack)
        assert mean == pytest.approx(float(theirs.mean), abs=0.01 * slack * float(theirs.m))
        assert miss == pytest.approx(float(theirs.miss), rel=0.03 * slack)
