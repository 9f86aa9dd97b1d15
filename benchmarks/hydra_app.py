"""One market as a Hydra job, for the joblib launcher."""

from pathlib import Path
from typing import Any

import hydra
import numpy as np


@hydra.main(version_base=None)
def main(config: Any) -> None:
    from benchmarks.bare import solve_inputs

    rows = solve_inputs("sport", 70.0, 4.2, config.kappa)
    np.save(Path(config.out, f"{config.kappa}.npy"), rows)


if __name__ == "__main__":
    main()
