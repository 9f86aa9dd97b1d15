"""How soon a first answer comes: with an empty cache, with a warm one, and from Python."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.released import COMMIT, first_release
from benchmarks.tools import HEDGERAY, REPEATS, ROOT, Figure, command_seconds, in_turns

# Every market is new, so no solver is reused.
_LOOP = """
import time, warnings
from hedgeray import Market, load_asset, load_car, solve_cell
warnings.simplefilter("ignore")
car = load_car("sport")
markets = [Market(car, load_asset("wti", x0=40 + step / 10)) for step in range(401)]
solve_cell(markets.pop())
start = time.perf_counter()
for market in markets:
    solve_cell(market)
print((time.perf_counter() - start) / len(markets))
"""


def _paper(*flags: str, home: Path = ROOT, is_first: bool = False) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": folder} if is_first else {}
        command = [*HEDGERAY, "run", "paper", *flags, "--out", f"{folder}/out"]
        return command_seconds(command, home, os.environ | cache)


def _cell(home: Path) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _LOOP], cwd=home))


def figures() -> Iterator[Figure]:
    imports = [sys.executable, "-c", "import numba, pyarrow, hydra"]
    ours, theirs = in_turns(lambda: _paper("--serial"), lambda: command_seconds(imports), 9)
    name = "paper --serial, against importing its libraries"
    basis = f"{ours:.2f} s against {theirs:.2f} s"
    yield Figure(name, f"{ours / theirs:.2f}×", basis, ours <= 2 * theirs)

    ours, theirs = in_turns(_paper, lambda: _paper("--serial"), 9)
    name = "paper with no flags, against --serial"
    basis = f"{ours:.2f} s against {theirs:.2f} s"
    yield Figure(name, f"{ours / theirs:.2f}×", basis, ours <= 1.5 * theirs)

    with first_release() as released:
        ours, theirs = in_turns(lambda: _cell(ROOT), lambda: _cell(released), REPEATS)
        name = f"solve_cell in a loop, against {COMMIT}"
        basis = f"{ours * 1e3:.2f} ms against {theirs * 1e3:.2f} ms"
        yield Figure(name, f"{theirs / ours:.1f}×", basis, theirs >= 5 * ours)

        ours, theirs = in_turns(
            lambda: _paper(is_first=True), lambda: _paper(home=released, is_first=True), REPEATS
        )
        name = f"paper with an empty cache, against {COMMIT}"
        basis = f"{ours:.1f} s against {theirs:.1f} s"
        yield Figure(name, f"{theirs / ours:.1f}×", basis, theirs >= 2 * ours)
