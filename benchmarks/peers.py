"""Other tools on two workers. Each runs a smaller grid, and its start-up is left out."""

import io
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from benchmarks.bare import RATIOS, solve_inputs
from benchmarks.tools import seconds
from hedgeray.execute.ray.cluster import connect

_KAPPAS = np.linspace(0.1, 2, 60).tolist()


def _nothing(a: int, b: int) -> int:
    return 0


def xyzpy_noop(cells: int, workers: int | None) -> float:
    """Seconds to dispatch one cell that does nothing."""
    import xyzpy

    def run(count: int) -> None:
        xyzpy.combo_runner(
            _nothing, {"a": range(count // 100), "b": range(100)}, num_workers=workers, verbosity=0
        )

    run(200)
    return seconds(lambda: run(cells)) / cells


def xyzpy_rate() -> float:
    """Cells a second over a fifth of `million`."""
    import xyzpy

    grid = {
        "car": ["sport", "compact"],
        "x0": np.linspace(30, 110, 5),
        "alpha": np.linspace(3.9, 4.5, 20),
        "kappa": np.linspace(0.1, 2, 20),
    }

    def run() -> None:
        with tempfile.TemporaryFile() as file:
            np.save(
                file, xyzpy.combo_runner(solve_inputs, grid, num_workers=2, flat=True, verbosity=0)
            )

    run()
    return 4000 * len(RATIOS) / seconds(run)


def _rate_of_files(folder: str) -> float:
    """Cells a second, from the tenth saved market to the last."""
    times = sorted(path.stat().st_mtime for path in Path(folder).glob("*.npy"))
    assert len(times) == len(_KAPPAS)
    return (len(times) - 10) * len(RATIOS) / (times[-1] - times[9])


def tune_rate() -> float:
    with tempfile.TemporaryDirectory() as out, connect("local", 2):
        from ray import tune

        def trial(config: dict[str, float]) -> None:
            np.save(
                Path(out, f"{config['kappa']}.npy"),
                solve_inputs("sport", 70.0, 4.2, config["kappa"]),
            )

        tuner = tune.Tuner(
            trial,
            param_space={"kappa": tune.grid_search(_KAPPAS)},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(storage_path=out, verbose=0),
        )
        with redirect_stdout(io.StringIO()):
            tuner.fit()
        return _rate_of_files(out)


def hydra_rate() -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, Path(__file__).with_name("hydra_app.py"), "-m", f"+out={out}"]
        command += [
            "hydra/launcher=joblib",
            "hydra.launcher.n_jobs=2",
            f"+kappa={','.join(map(str, _KAPPAS))}",
        ]
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTHONSAFEPATH": "1"}
        subprocess.run(command, cwd=out, env=env, check=True, capture_output=True)
        return _rate_of_files(out)
