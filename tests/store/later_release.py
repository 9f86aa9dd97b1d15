"""The `hedgeray` command of a later release, with an asset model, an input and a result more.

It adds them to the modules as an edit would, but leaves the files alone, so nothing is recompiled.
"""

import importlib.machinery

EDITS = {
    "hedgeray.model.asset": (
        "\nASSET_MODELS:",
        """
@dataclass(frozen=True, kw_only=True)
class Carry(Asset):
    model: ClassVar[str] = "carry"

    carry: float = parameter("Cost of carry.", "1/year", 0.05)

    def real_world(self) -> Dynamics:
        return Dynamics(self.carry - self.sigma**2 / 2, 0.0, self.sigma)
""",
    ),
    "hedgeray.model.market": (
        "\n    salvage: float =",
        '\n    shifts: float = parameter("Shifts a day.", default=2.0, above=0)',
    ),
}


def compile_edited(loader, name):
    if name in EDITS:
        source = loader.get_source(name)
        place, addition = EDITS[name]
        assert source.count(place) == 1
        source = source.replace(place, addition + place)
        return compile(source, loader.path, "exec")
    return COMPILE(loader, name)


def add_a_result():
    """`twice_m`, which Python fills in after the kernels have done the rest."""
    from dataclasses import replace

    from hedgeray.core.columns import Column
    from hedgeray.core.records import null_rows
    from hedgeray.studies import STUDIES, TABLES

    study = STUDIES["frontier"]
    released = study.recipe
    column = Column("twice_m", "Twice the mean return.", "money")

    def solve(solver, cells, out):
        rows = null_rows(released.results, len(out))
        released.solve(solver, cells, rows)
        for name in rows.dtype.names:
            out[name] = rows[name]
        out["twice_m"] = 2 * rows["m"]

    table = replace(released.table, columns=(*released.table.columns, column))
    recipe = replace(released, table=table, results=(*released.results, column), solve=solve)
    STUDIES["frontier"] = replace(study, recipe=recipe)
    TABLES["frontier"] = table


if __name__ == "__main__":
    COMPILE = importlib.machinery.SourceFileLoader.get_code
    importlib.machinery.SourceFileLoader.get_code = compile_edited
    add_a_result()

    from hedgeray.cli.app import main

    main()
