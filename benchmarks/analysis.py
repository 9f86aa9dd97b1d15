"""Time `sensitivity`, `regions` and `plot` on `million` against its sweep, as whole commands.

They run in turns, so that a busy machine slows all alike.
"""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.tools import HEDGERAY, ROUNDS, Figure, command_seconds, run_sweep

_QUESTIONS = {
    "sensitivity": ("--of", "risk_reduction"),
    "regions": ("risk_reduction > 0.1",),
    "plot": ("risk_reduction", "--x", "x0", "--out", "{folder}/plot.png"),
}


def figures() -> Iterator[Figure]:
    sweeps = []
    times: dict[str, list[float]] = {name: [] for name in _QUESTIONS}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        for _ in range(ROUNDS):
            sweeps.append(run_sweep(out, "frontier", "million", "--overwrite").seconds)
            for name, words in _QUESTIONS.items():
                arguments = [word.format(folder=folder) for word in words]
                times[name].append(command_seconds([*HEDGERAY, name, str(out), *arguments]))
    sweep = statistics.median(sweeps)
    for name, own in times.items():
        seconds = statistics.median(own)
        met = None if name == "regions" else seconds < sweep / 3
        basis = f"{seconds:.1f} s against {sweep:.1f} s"
        yield Figure(f"{name} on million, against its sweep", f"{seconds / sweep:.2f}×", basis, met)
