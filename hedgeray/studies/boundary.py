"""The `boundary` study: where a result crosses a level, along one input."""

from dataclasses import replace

from hedgeray.core.columns import Column, Role
from hedgeray.core.tables import Table
from hedgeray.model.boundary import ALONG, OF, Boundary
from hedgeray.model.decision import Decision
from hedgeray.model.results.boundary import BoundaryResult
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.inputs import (
    MARKET_ID,
    MARKET_INPUTS,
    TARGET_INPUTS,
    id_column,
    input_columns,
    label_column,
)
from hedgeray.studies.recipe import stored
from hedgeray.studies.searching import CROSSING, evaluate_searches
from hedgeray.studies.study import Study

_TABLE = Table(
    "boundary",
    "A row for each crossing, or one with a null `root` for a cell that has none. The input that "
    "the search moves is null. `converged` and `caveats` are those at the root, or else of the "
    "whole range.",
    "boundary_id",
    (
        id_column("boundary_id", "Hash of the row's inputs, but for `crossing`."),
        *(column for column in MARKET_INPUTS if column != MARKET_ID),
        *TARGET_INPUTS,
        *input_columns(Decision),
        label_column("along", "The config key that the search moves, such as `asset.alpha`."),
        label_column("of", "The result that it watches: a column of `markets` or `frontier`."),
        *input_columns(Boundary),
        Column(CROSSING, "The row's number within its cell, from 1 upwards.", "", int, Role.INPUT),
        *stored(BoundaryResult.columns),
    ),
    numbered_by=CROSSING,
)

BOUNDARY = Study(
    "boundary",
    replace(FRONTIER.recipe, table=_TABLE, results=BoundaryResult.columns),
    shown=("root", "root_se", "direction", "evaluations"),
    options=(*FRONTIER.options, Boundary),
    alternatives=FRONTIER.alternatives,
    also=(),
    slow=True,
    text_keys=(ALONG, OF),
    evaluator=evaluate_searches,
)
