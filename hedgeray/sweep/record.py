"""What the manifest says of a run, and the check that it fits the runs before it."""

import hashlib
import platform
import shlex
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from hedgeray import __version__
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import Run
from hedgeray.sweep.config import Sweep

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
    )


def _settings(sweep: Sweep) -> dict[str, Any]:
    return {
        "engine": sorted({block.labels.engine for block in sweep.design.blocks}),
        "rtol": sweep.design.distinct("sim.rtol"),
        "seed": [int(seed) for seed in sweep.design.distinct("sim.seed")],
        "mann_whitney": [int(size) for size in sweep.design.distinct("sim.mann_whitney")],
    }


def refuse_mixing(folder: Path, earlier: Sequence[Run], sweep: Sweep) -> None:
    """A new seed, engine or tolerance may join the stored ones only on an axis that names them."""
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
