"""Parameter sweeps for a price-setting newsvendor who hedges with a traded asset.

The names in `__all__` are the public API; the submodules are not. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hedgeray.api.answer import Answer
    from hedgeray.api.cell import Solution, solve_cell
    from hedgeray.api.compare import compare
    from hedgeray.api.payoff import PayoffSolution, solve_payoff
    from hedgeray.api.plot import plot
    from hedgeray.api.position import Position, hedge
    from hedgeray.api.presets import load_asset, load_car
    from hedgeray.api.product import Product, describe_product
    from hedgeray.api.regions import regions
    from hedgeray.api.replay import summarise_replay
    from hedgeray.api.report import figure, write_report
    from hedgeray.api.sensitivity import sensitivity
    from hedgeray.api.status import Status, status
    from hedgeray.api.sweep import run
    from hedgeray.calibrate.asset import AssetFit, calibrate_asset
    from hedgeray.calibrate.car import CarFit, calibrate_car
    from hedgeray.core.errors import CaveatWarning, HedgerayError, InputError
    from hedgeray.core.parameters import parameter
    from hedgeray.execute.runner import RunResult
    from hedgeray.model.asset import EOU, GBM
    from hedgeray.model.market import Car, Market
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
    "Answer",
    "AssetFit",
    "Car",
    "CarFit",
    "CaveatWarning",
    "Dataset",
    "HedgerayError",
    "InputError",
    "Market",
    "Newsvendor",
    "Payoff",
    "PayoffSolution",
    "Position",
    "Product",
    "RunResult",
    "Sim",
    "Solution",
    "Status",
    "Substitutes",
    "Target",
    "calibrate_asset",
    "calibrate_car",
    "compare",
    "describe_product",
    "figure",
    "hedge",
    "load_asset",
    "load_car",
    "parameter",
    "plot",
    "regions",
    "run",
    "sensitivity",
    "solve_cell",
    "solve_payoff",
    "status",
    "summarise_replay",
    "write_report",
]

_HOMES = {
    "api.answer": ("Answer",),
    "api.cell": ("Solution", "solve_cell"),
    "api.compare": ("compare",),
    "api.payoff": ("PayoffSolution", "solve_payoff"),
    "api.plot": ("plot",),
    "api.position": ("Position", "hedge"),
    "api.presets": ("load_asset", "load_car"),
    "api.regions": ("regions",),
    "api.product": ("Product", "describe_product"),
    "api.replay": ("summarise_replay",),
    "api.report": ("figure", "write_report"),
    "api.sensitivity": ("sensitivity",),
    "api.status": ("Status", "status"),
    "api.sweep": ("run",),
    "calibrate.asset": ("AssetFit", "calibrate_asset"),
    "calibrate.car": ("CarFit", "calibrate_car"),
    "core.errors": ("CaveatWarning", "HedgerayError", "InputError"),
    "core.parameters": ("parameter",),
    "execute.runner": ("RunResult",),
    "model.asset": ("EOU", "GBM"),
    "model.market": ("Car", "Market"),
    "model.sim": ("Sim",),
    "model.target": ("Target",),
    "payoffs.base": ("Payoff",),
    "payoffs.builtin": ("Advertising", "Newsvendor", "Substitutes"),
    "store.dataset": ("Dataset",),
}

# Hidden from type checkers, which would take any misspelt name for one that it supplies.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"hedgeray.{home}"), name)
        raise AttributeError(f"module 'hedgeray' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
