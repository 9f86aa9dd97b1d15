"""The three versions of each recipe in docs/queries.md give the same answer."""

import contextlib

import pandas as pd
import pyarrow as pa
import pytest

import hedgeray
from tests.examples import ROOT, blocks, run_examples

OPENING, *RECIPES = (ROOT / "docs/queries.md").read_text().split("\n## ")


@pytest.fixture(scope="module")
def imports(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("queries")):
        yield run_examples(OPENING)


def in_order(frame):
    return frame.sort_values(list(frame.columns), ignore_index=True)


def test_there_are_ten():
    assert len(RECIPES) == 10


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.partition("\n")[0])
def test_the_versions_agree(recipe, imports):
    sql, *programs = (code for _, code in blocks(recipe))
    rows = hedgeray.Dataset(sql.partition("\n")[0].removeprefix("-- ")).query(sql)
    # DuckDB's sums of whole numbers are decimals.
    expected = rows.to_pandas().astype(
        {field.name: int for field in rows.schema if pa.types.is_decimal(field.type)}
    )
    assert len(expected) > 0
    assert expected.notna().all(axis=None)
    for program, kind in zip(programs, (pd.DataFrame, pa.Table), strict=True):
        namespace = dict(imports)
        exec(program, namespace)
        answer = namespace["answer"]
        assert isinstance(answer, kind)
        frame = answer if kind is pd.DataFrame else answer.to_pandas()
        pd.testing.assert_frame_equal(
            in_order(frame), in_order(expected), check_dtype=False, rtol=1e-12, atol=0
        )
