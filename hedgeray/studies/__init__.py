"""A batch of cells in, Arrow rows out. Numba is imported only once a cell is solved."""

from hedgeray.studies.backtest import BACKTEST
from hedgeray.studies.columns import Table
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.study import Study
from hedgeray.studies.surface import SURFACE
from hedgeray.studies.unhedged import UNHEDGED

STUDIES: dict[str, Study] = {study.name: study for study in (FRONTIER, SURFACE, UNHEDGED, BACKTEST)}
TABLES: dict[str, Table] = {t.name: t for study in STUDIES.values() for t in study.tables}


def rows_per_cell(table: str) -> int:
    """How many of a stored table's rows share an id."""
    return TABLES[table].depth if table in TABLES else 1
