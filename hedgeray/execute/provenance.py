"""What the manifest says of a run, and the check that it fits the runs before it."""

import hashlib
import platform
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from hedgeray import __version__
from hedgeray.config.plugins import PLUGGED
from hedgeray.config.sweep import Sweep
from hedgeray.core.tables import column_of_field
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import Run
from hedgeray.store.parts import read_schema
from hedgeray.studies.recipe import Recipe
from hedgeray.studies.study import Study

_LIBRARIES = ("ray", "numba", "numpy", "scipy", "pyarrow", "hydra-core")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def command_line() -> str:
    program = Path(sys.argv[0]).name if sys.argv else ""
    return shlex.join(["hedgeray" if program == "__main__.py" else program, *sys.argv[1:]])


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "not installed"


def describe(sweep: Sweep, number: int, design: bytes) -> Run:
    return Run(
        number=number,
        command=command_line(),
        sweep=sweep.name,
        study=sweep.design.study,
        config=sweep.configs,
        axes=sweep.axes,
        design=f"{hashlib.sha256(design).hexdigest()[:16]}.zip",
        cells=sweep.design.cells,
        **_settings(sweep),
        versions={
            "hedgeray": __version__,
            "python": platform.python_version(),
            **{library: _version(library) for library in _LIBRARIES},
        },
        started=now(),
        code=_code(sweep),
    )


def _code(sweep: Sweep) -> dict[str, str]:
    named = (vars(block.labels) for block in sweep.design.blocks if block.labels.payoff)
    return {
        f"{group}={labels[group]}": labels[f"{group}_code"] or "linear"
        for labels in named
        for group in PLUGGED
    }


def fitted_study(
    folder: Path, earlier: Sequence[Run], parts: Mapping[str, list[Path]], sweep: Sweep
) -> Study:
    """The sweep's study, with the dataset's columns: plain readers need one schema for a table."""
    study, general = sweep.study, bool(_code(sweep))
    remedy = "Choose another --out, or restart with --overwrite."
    if any(bool(run.code) != general for run in earlier):
        held = "the main model" if general else "a general payoff"
        raise DatasetError(f"{folder} holds results for {held}, with other columns. {remedy}")

    def fitted(recipe: Recipe) -> Recipe:
        table = recipe.table
        if not parts.get(table.name):
            return recipe
        stored = read_schema(parts[table.name][0])
        if lacking := [name for name in table.schema.names if name not in stored.names]:
            raise DatasetError(f"{folder} has no column {lacking[0]} for this run. {remedy}")
        if stored.names == table.schema.names:
            return recipe
        columns = (
            {c.name: c for c in table.columns}.get(f.name) or column_of_field(f) for f in stored
        )
        return replace(recipe, table=replace(table, columns=tuple(columns)))

    return replace(study, recipe=fitted(study.recipe), also=tuple(map(fitted, study.also)))


def _settings(sweep: Sweep) -> dict[str, Any]:
    return {
        "engine": sorted({block.labels.engine for block in sweep.design.blocks}),
        "rtol": sweep.design.distinct("sim.rtol"),
        "seed": [int(seed) for seed in sweep.design.distinct("sim.seed")],
        "mann_whitney": [int(size) for size in sweep.design.distinct("sim.mann_whitney")],
    }


def refuse_mixing(folder: Path, earlier: Sequence[Run], sweep: Sweep) -> None:
    """A new seed, engine or tolerance may join the stored ones only on an axis that names them.

    Edited code never may. Its rows would have new ids, but a query would mix them with the old.
    """
    for choice, code in _code(sweep).items():
        if stale := {run.code.get(choice, code) for run in earlier} - {code}:
            raise DatasetError(
                f"The code of {choice} has changed: {folder} holds results for {stale.pop()}, and "
                f"this run has {code}. Choose another --out, or restart with --overwrite."
            )
    for name, values in _settings(sweep).items():
        stored = {value for run in earlier for value in getattr(run, name)}
        if not (stored <= set(values) or set(values) <= stored):
            held, asked, both = (
                ",".join(map(str, sorted(some))) for some in (stored, values, {*stored, *values})
            )
            raise DatasetError(
                f"{folder} holds results for sim.{name}={held}, and this run has {asked}. Choose "
                f"another --out, keep both with sim.{name}={both}, or restart with --overwrite."
            )
