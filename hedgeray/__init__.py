"""Parameter sweeps for a price-setting newsvendor who hedges with a traded asset.

The names in `__all__` are the public API; the submodules are not. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hedgeray.api.cell import Solution, solve_cell
    from hedgeray.api.payoff import solve_payoff
    from hedgeray.api.position import Position, hedge
    from hedgeray.api.report import figure, write_report
    from hedgeray.api.status import Status, status
    from hedgeray.api.sweep import run
    from hedgeray.calibrate.asset import AssetFit, calibrate_asset
    from hedgeray.calibrate.car import CarFit, calibrate_car
    from hedgeray.core.errors import HedgerayError, InputError
    from hedgeray.core.parameters import parameter
    from hedgeray.execute.runner import RunResult
    from hedgeray.model.asset import EOU, GBM
    from hedgeray.model.market import Car, Market
    from hedgeray.model.presets import load_asset, load_car
    from hedgeray.model.sim import Sim
    from hedgeray.model.target import Target
    from hedgeray.payoffs.base import Payoff
    from hedgeray.payoffs.builtin import Advertising, Newsvendor, Substitutes
    from hedgeray.store.dataset import Dataset

__version__ = "0.1.0"
__all__ = [
    "EOU",
    "GBM",
    "Advertising",
    "AssetFit",
    "Car",
    "CarFit",
    "Dataset",
    "HedgerayError",
    "InputError",
    "Market",
    "Newsvendor",
    "Payoff",
    "Position",
    "RunResult",
    "Sim",
    "Solution",
    "Status",
    "Substitutes",
    "Target",
    "calibrate_asset",
    "calibrate_car",
    "figure",
    "hedge",
    "load_asset",
    "load_car",
    "parameter",
    "run",
    "solve_cell",
    "solve_payoff",
    "status",
    "write_report",
]

_HOMES = {
    "calibrate.asset": ("AssetFit", "calibrate_asset"),
    "calibrate.car": ("CarFit", "calibrate_car"),
    "model.asset": ("EOU", "GBM"),
    "core.errors": ("HedgerayError", "InputError"),
    "payoffs.builtin": ("Advertising", "Newsvendor", "Substitutes"),
    "model.market": ("Car", "Market"),
    "core.parameters": ("parameter",),
    "payoffs.base": ("Payoff",),
    "model.presets": ("load_asset", "load_car"),
    "model.sim": ("Sim",),
    "model.target": ("Target",),
    "api.report": ("figure", "write_report"),
    "store.dataset": ("Dataset",),
    "api.cell": ("Solution", "solve_cell"),
    "api.payoff": ("solve_payoff",),
    "api.position": ("Position", "hedge"),
    "execute.runner": ("RunResult",),
    "api.sweep": ("run",),
    "api.status": ("Status", "status"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hedgeray.{home}"), name)
    raise AttributeError(f"module 'hedgeray' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
