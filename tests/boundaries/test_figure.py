import pandas as pd
import pytest

import hedgeray
from hedgeray import InputError
from hedgeray.report.charts import vega

SPORT = ("car=sport", "asset.kappa=1", "boundary.low=3.5", "boundary.high=5")


def drawn(dataset, **options):
    chart = hedgeray.figure(dataset, "boundary", **options)
    return pd.DataFrame(chart["datasets"]["rows"]), vega.picture(chart, "svg").decode()


def test_each_branch_has_a_line_and_a_rootless_cell_a_mark(sweep):
    dataset = sweep("boundary", *SPORT, "asset.x0=40,50,60", "boundary.level=100,1000").dataset
    rows, picture = drawn(dataset)
    stored = dataset.to_pandas("boundary")
    assert sorted(rows.root.dropna()) == pytest.approx(sorted(stored.root.dropna()))
    branches = rows.dropna(subset="root").groupby("branch").direction.agg(list)
    assert sorted(branches) == [["falling"] * 3, ["rising"] * 3]
    assert rows.mark.value_counts()["no root"] == 3
    for words in ("where Δ = the level", "level = 1000", "A cross above"):
        assert words in picture
    assert "Least met" in hedgeray.write_report(dataset).read_text()


def test_a_line_breaks_where_a_cell_has_no_root(sweep):
    """The middle cell's range ends before its root."""
    cases = "cases=[{asset.x0:40},{asset.x0:50,boundary.high:4},{asset.x0:60}]"
    rows, _ = drawn(sweep("boundary", "car=sport", "asset.kappa=1", cases).dataset)
    assert rows.dropna(subset="root").branch.nunique() == 2


def test_searches_along_different_keys_are_drawn_apart(sweep):
    sweep("boundary", *SPORT, "asset.x0=40,50")
    moved = "boundary.along=asset.x0", "boundary.low=20", "boundary.high=100"
    dataset = sweep("boundary", "car=sport", "asset.kappa=1,2", *moved).dataset
    latest, picture = drawn(dataset)
    assert latest.root.min() > 20
    assert "--at along=KEY" in picture
    assert drawn(dataset, at={"along": "asset.alpha"})[0].root.max() < 5
    with pytest.raises(InputError, match="numeric axis"):
        drawn(dataset, at={"along": "asset.alpha", "x0": 40})
