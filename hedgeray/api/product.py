"""Describe a product by what its firm knows, and see the optimum that this implies."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

from hedgeray.api.cards import doubts_of
from hedgeray.api.cell import Solution, solve_with
from hedgeray.api.presets import load_asset
from hedgeray.calibrate.config import config_text
from hedgeray.calibrate.product import Figures, years_in
from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import itself_or_held, wrong_type
from hedgeray.core.errors import CaveatWarning
from hedgeray.display.card import Card, Displayed, Grid
from hedgeray.model.asset import Asset
from hedgeray.model.decision import Decision
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.store.export import replace_file
from hedgeray.store.location import local_path


@dataclass(frozen=True, kw_only=True)
class Product(Displayed):
    """A product, and what its figures imply. It goes wherever a `Car` does.

    Attributes:
        car: Its parameters in the model, stated for its period.
        market: The car for one period, with the asset at its usual price.
        optimum: That market's solution at `ratio=1`. The `nv_` fields maximise the mean profit.
        warnings: Reasons to doubt the figures, each with its remedy.

    Example:
        >>> from hedgeray import describe_product
        >>> tyre = describe_product(
        ...     price=20, demand=1000, cost=12, elasticity=2.5,
        ...     asset_elasticity=-0.3, spread=100, period="month",
        ... )
        >>> tyre.car.price_slope
        125.0
    """

    car: Car
    market: Market
    optimum: Solution
    warnings: tuple[str, ...]

    def save(self, file: PathLike) -> Path:
        """Write the car's config, for the command line or `load_car`.

        Args:
            file: Such as "conf/car/tyre.yaml". Its stem is then the car's name.

        Returns:
            The file's path.

        Example:
            >>> import tempfile
            >>> from hedgeray import describe_product, load_car
            >>> tyre = describe_product(
            ...     price=20, demand=1000, cost=12, elasticity=2.5,
            ...     asset_elasticity=-0.3, spread=100, period="month",
            ... )
            >>> load_car(tyre.save(f"{tempfile.mkdtemp()}/tyre.yaml")).name
            'tyre'
        """
        path = local_path(file)
        notes = ["Derived from the figures under `fit`. To change one, describe the product again."]
        replace_file(path, config_text(self.car, [*notes, *self.warnings]).encode())
        return path

    def _card(self) -> Card:
        return product_card(self)


def product_card(product: Product) -> Card:
    car = product.car
    best = product.optimum
    figures = Figures(**car.fit["stated"])
    parameters = [
        (name, getattr(car, name), rule.unit)
        for name, rule in car.declared().items()
        if rule.is_input
    ]
    demand = None if best.nv_price is None else figures.demand_at(best.nv_price)
    implied = [
        ("price", figures.price, best.nv_price),
        ("demand", figures.demand, demand),
        ("quantity to make", "", best.nv_quantity),
        ("expected profit", "", best.nv_profit),
        ("risk, unhedged", "", best.nv_risk),
        ("risk, hedged for that profit", "", best.hedged_risk),
    ]
    asset = product.market.asset
    title = (
        f"Product, over {figures.period:.4g} years, with {asset.name or 'the asset'} at "
        f"{asset.x0:,.6g}"
    )
    grids = [
        Grid(("parameter", "value", "unit"), parameters),
        Grid(("", "usual", "optimum"), implied),
    ]
    return Card(title, product.warnings, grids, "All of this takes your figures as true.")


def _asset_of(given: object) -> Asset:
    if isinstance(given, str | os.PathLike):
        return load_asset(given)
    asset = itself_or_held(given, Asset, "asset")  # type: ignore[type-abstract]
    if asset is None:
        example = 'describe_product(..., asset="wti", asset_price=70)'
        raise wrong_type("asset", given, "a name, a file, an EOU, a GBM or a fit", example)
    return asset


def describe_product(
    *,
    price: float,
    demand: float,
    cost: float,
    elasticity: float,
    asset_elasticity: float,
    spread: float,
    period: float | str,
    salvage: float = 0.0,
    asset: Asset | PathLike = "wti",
    asset_price: float | None = None,
    name: str | None = None,
) -> Product:
    """Turn a product's usual figures into the model's parameters, as `hedgeray product` does.

    Args:
        price: The usual price.
        demand: The mean demand in one period, at that price and the asset's usual price.
        cost: Of making one more unit.
        elasticity: The percent of demand that is lost for 1% on the price. Its sign is ignored.
        asset_elasticity: The percent of demand that is gained for 1% on the asset's price. It is
            negative if a dearer asset lowers demand.
        spread: The standard deviation of one period's demand, in units, were the asset's price and
            your own to stay as they are.
        period: In years, or "day", "week", "month", "quarter" or "year".
        salvage: What an unsold unit fetches.
        asset: The traded asset: an object, a fit, a shipped name or a YAML file.
        asset_price: The asset's usual price. By default, its `x0`.
        name: What a sweep stores in its column `car`.

    Returns:
        The car, and the optimum that it implies over one period.

    Warns:
        CaveatWarning: If that optimum is far from the usual price, or has caveats.

    Example:
        >>> from hedgeray import describe_product
        >>> tyre = describe_product(
        ...     price=20, demand=1000, cost=12, elasticity=2.5,
        ...     asset_elasticity=-0.3, spread=100, period="month",
        ... )
        >>> round(tyre.optimum.nv_price), tyre.warnings
        (20, ())
    """
    traded = _asset_of(asset)
    figures = Figures(
        price=price,
        demand=demand,
        cost=cost,
        salvage=salvage,
        elasticity=elasticity,
        asset_price=traded.x0 if asset_price is None else asset_price,
        asset_elasticity=asset_elasticity,
        spread=spread,
        period=years_in(period),
    )
    market = Market(figures.car(name), replace(traded, x0=figures.asset_price), figures.period)
    optimum = solve_with(market, Target(ratio=1), Sim(), Decision())
    doubts = (*figures.warnings(optimum.nv_price), *doubts_of(vars(optimum)))
    if doubts:
        warnings.warn("\n".join(doubts), CaveatWarning, stacklevel=2)
    return Product(car=market.car, market=market, optimum=optimum, warnings=doubts)
