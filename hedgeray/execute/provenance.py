"""What the manifest says of a run."""

import hashlib
import platform
import shlex
import sys
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from hedgeray import __version__
from hedgeray.config.plugins import PLUGGED
from hedgeray.config.sweep import Sweep
from hedgeray.store.manifest import Run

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
        **settings_of(sweep),
        versions={
            "hedgeray": __version__,
            "python": platform.python_version(),
            **{library: _version(library) for library in _LIBRARIES},
        },
        started=now(),
        code=code_of(sweep),
    )


def code_of(sweep: Sweep) -> dict[str, str]:
    """What each choice of a payoff or a demand rate stands for. The main model has none."""
    named = (vars(block.labels) for block in sweep.design.blocks if block.labels.payoff)
    return {
        f"{group}={labels[group]}": labels[f"{group}_code"] or "linear"
        for labels in named
        for group in PLUGGED
    }


def settings_of(sweep: Sweep) -> dict[str, Any]:
    """The values of the `sim` keys that say how cells are computed."""
    return {
        "engine": sorted({block.labels.engine for block in sweep.design.blocks}),
        "rtol": sweep.design.distinct("sim.rtol"),
        "seed": [int(seed) for seed in sweep.design.distinct("sim.seed")],
        "mann_whitney": [int(size) for size in sweep.design.distinct("sim.mann_whitney")],
    }
