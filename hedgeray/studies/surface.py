"""The `surface` study: B(m, P, R) at given prices and VPQs."""

from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.model.results.surface import SurfaceResult
from hedgeray.model.solver import MarketCells
from hedgeray.model.surface import Surface
from hedgeray.model.target import TARGET_KEYS
from hedgeray.studies.inputs import CELL_INPUTS
from hedgeray.studies.recipe import MainSolver, Recipe, stored
from hedgeray.studies.study import Study

_TABLE = Table(
    "surface",
    "A row for each (m, P, R). The variances are null unless the status is `ok`. A decision that "
    "is not feasible has the status `target_unreachable`.",
    "cell_id",
    (*CELL_INPUTS, *stored(SurfaceResult.columns)),
)


def _solve(solver: MainSolver, cells: MarketCells, out: Rows) -> None:
    solver.surface(cells, out)


SURFACE = Study(
    "surface",
    Recipe(_TABLE, SurfaceResult.columns, _solve),
    shown=("m", "price", "vpq", "v0", "variance", "variance_se"),
    options=(Surface,),
    alternatives=(
        TARGET_KEYS,
        ("surface.vpq", "surface.vpq_offset"),
        ("surface.price", "surface.price_offset"),
    ),
)
