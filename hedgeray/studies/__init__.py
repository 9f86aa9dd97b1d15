"""A batch of cells in, Arrow rows out. Numba is imported only once a cell is solved."""

from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.study import Study
from hedgeray.studies.surface import SURFACE
from hedgeray.studies.unhedged import UNHEDGED

STUDIES: dict[str, Study] = {study.name: study for study in (FRONTIER, SURFACE, UNHEDGED)}
