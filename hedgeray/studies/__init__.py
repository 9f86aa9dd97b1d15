"""A batch of cells in, Arrow rows out. Numba is imported only once a cell is solved."""

from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.study import Study
from hedgeray.studies.surface import SURFACE

STUDIES: dict[str, Study] = {study.name: study for study in (FRONTIER, SURFACE)}
