"""A batch of cells in, Arrow rows out. Numba is imported only once a cell is solved.

A study is a module here that defines a `Study` under its own name, in capitals.
"""

import pkgutil
from importlib import import_module

from hedgeray.studies.columns import Table
from hedgeray.studies.study import Study

_NAMES = (module.name for module in pkgutil.iter_modules(__path__))
_FOUND = (getattr(import_module(f"{__name__}.{name}"), name.upper(), None) for name in _NAMES)
STUDIES: dict[str, Study] = {
    study.name: study
    # Those that others build on come first.
    for study in sorted((s for s in _FOUND if isinstance(s, Study)), key=lambda s: len(s.also))
}
TABLES: dict[str, Table] = {t.name: t for study in STUDIES.values() for t in study.tables}


def rows_per_cell(table: str) -> int:
    """How many of a stored table's rows share an id."""
    return TABLES[table].depth if table in TABLES else 1
