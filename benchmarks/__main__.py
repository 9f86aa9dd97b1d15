"""Run the benchmarks, or those named. The exit status is 1 if a required level is missed."""

import compileall
import sys
import warnings
from pathlib import Path

import hedgeray
from benchmarks import (
    analysis,
    backtest,
    driver,
    estimator,
    general,
    replay,
    start_up,
    storage,
    sweeps,
    trades,
)

GROUPS = {
    "estimator": estimator.figures,
    "general": general.figures,
    "start-up": start_up.figures,
    "backtest": backtest.figures,
    "trades": trades.figures,
    "driver": driver.figures,
    "files": storage.files,
    "bucket": storage.bucket,
    "replay": replay.figures,
    "analysis": analysis.figures,
    "sweeps": sweeps.figures,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - GROUPS.keys():
        sys.exit(f"Unknown benchmark {unknown.pop()}. Choose from: {', '.join(GROUPS)}.")
    # Warm caches: bytecode as an install leaves it, and the compiled kernels.
    compileall.compile_dir(Path(hedgeray.__file__).parent, quiet=1)
    hedgeray.solve_cell(hedgeray.Market(hedgeray.load_car("sport"), hedgeray.load_asset("wti")))
    warnings.simplefilter("ignore", hedgeray.CaveatWarning)
    missed = False
    for name in names or GROUPS:
        for figure in GROUPS[name]():
            missed |= figure.met is not None and not figure.met
            verdict = "" if figure.met is None else "met" if figure.met else "MISSED"
            print(f"{figure.name:<52}{figure.value:>11}  {verdict:<7}{figure.basis}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
