import shutil

import pytest

from hedgeray import Dataset, InputError
from tests.support import DATA

STORED = Dataset(DATA / "format-1")


def refusal(sql, dataset=STORED):
    with pytest.raises(InputError) as error:
        dataset.query(sql)
    return str(error.value)


@pytest.mark.parametrize(
    ("column", "table", "home", "rows"),
    [
        ("hurting_factor", "frontier", "markets", 4),
        ("hurting_factor", "backtest", "markets", 3),
        ("hedged_risk", "markets", "frontier", 4),
        ("hedged_risk", "backtest", "frontier", 3),
        ("hedged_risk", "surface", "frontier", 2),
        ("price_only_risk", "frontier", "unhedged", 1),
    ],
)
def test_a_column_of_another_table_gets_a_join_that_works(column, table, home, rows):
    *_, hint, join = refusal(f"select x0, {column} from {table}").splitlines()
    assert hint.startswith(f"{column} is a column of {home}.")
    assert len(STORED.query(f"select x0, {column} {join}")) == rows


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("select f.Hurting_Factor from Frontier f", "is a column of markets"),
        ("from frontier order by hurting_factor", "is a column of markets"),
        ("select asset.x0 from frontier", "asset.x0 is stored in the column x0"),
        ("select decision.price from frontier", "in the column decision_price"),
        ("from frontier where target.ratio = 1", "target_kind = 'ratio'"),
        ("from frontier where ratio = 1", "target_kind = 'ratio'"),
        ("select price from frontier", "hedged_price, unhedged_price"),
        ('from frontier where car = "Sport"', "single quotes: 'Sport'"),
        ("from market", "no table market here. Did you mean markets?"),
        ("from paper", "The tables are: markets, frontier"),
        ("select surface.price, nothing from surface", "`hedgeray columns` lists"),
        ("select x0", "The tables are"),
    ],
)
def test_other_hints(sql, words):
    assert words in refusal(sql)


def test_a_column_of_a_study_that_was_not_run(tmp_path):
    out = shutil.copytree(DATA / "format-1", tmp_path / "out")
    shutil.rmtree(out / "unhedged")
    assert "study=unhedged fills" in refusal("select price_only_risk from frontier", Dataset(out))
    general = Dataset(DATA / "format-1-payoff")
    assert "study=" not in refusal("select price_only_risk from frontier", general)
