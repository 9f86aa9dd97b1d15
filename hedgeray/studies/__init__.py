"""A batch of cells in, Arrow rows out. Numba is imported only once a cell is solved.

A study is a module here that defines a `Study` under its own name, in capitals.
"""

import pkgutil
from importlib import import_module

from hedgeray.core.tables import Table
from hedgeray.studies.recipe import Recipe
from hedgeray.studies.study import Study


def _find_studies() -> list[Study]:
    """Those that others build on come first."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    found = [getattr(import_module(f"{__name__}.{name}"), name.upper(), None) for name in names]
    studies = [study for study in found if isinstance(study, Study)]
    return sorted(studies, key=lambda study: (bool(study.evaluator), len(study.also)))


STUDIES: dict[str, Study] = {study.name: study for study in _find_studies()}
RECIPES: dict[str, Recipe] = {
    recipe.table.name: recipe for study in STUDIES.values() for recipe in study.recipes
}
TABLES: dict[str, Table] = {name: recipe.table for name, recipe in RECIPES.items()}
