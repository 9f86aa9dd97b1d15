"""The command that describes a product by its usual figures."""

import json
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hedgeray.cli.arguments import NUMBER, PATH, Command
from hedgeray.cli.calibrate import check_destination
from hedgeray.config.numbers import read_number
from hedgeray.core.errors import CaveatWarning

if TYPE_CHECKING:
    from hedgeray.model.asset import Asset


def _figure(flag: str, metavar: str, meaning: str) -> Callable[[Command], Command]:
    return click.option(flag, metavar=metavar, type=NUMBER, required=True, help=meaning)


def _period(word: str) -> float | str:
    try:
        return read_number(word)
    except ValueError:
        return word


def _asset_words(choice: str, usual: "Asset", config_dirs: Sequence[Path]) -> list[str]:
    """A command takes no file in an override, so a file's asset is spelt out."""
    from hedgeray.calibrate.config import fields_of
    from hedgeray.config.catalogue import groups
    from hedgeray.model.presets import asset_overrides

    if choice not in groups(config_dirs)["asset"]:
        return [*asset_overrides(fields_of(usual)), f"asset.name={usual.name}"]
    flags = [word for folder in config_dirs for word in ("--config-dir", str(folder))]
    return [*flags, f"asset={choice}", f"asset.x0={usual.x0:.15g}"]


@click.command()
@_figure("--price", "MONEY", "The usual price.")
@_figure("--demand", "UNITS", "The usual demand in one period.")
@_figure("--cost", "MONEY", "Of making one more unit.")
@_figure("--elasticity", "E", "Percent of demand lost for 1% on the price.")
@_figure("--asset-elasticity", "E", "Percent of demand gained for 1% on the asset; often below 0.")
@_figure("--spread", "UNITS", "Standard deviation of a period's demand, the asset's part aside.")
@click.option(
    "--period", metavar="TIME", required=True, help="day, week, month, quarter, year, or years."
)
@click.option("--salvage", metavar="MONEY", type=NUMBER, default=0.0, help="Of an unsold unit.")
@click.option("--asset", metavar="NAME", default="wti", help="Or its YAML file. Default: wti.")
@click.option("--asset-price", metavar="X", type=NUMBER, help="Its usual price. Default: its x0.")
@click.option("--config-dir", metavar="DIR", type=PATH, multiple=True, help="Your own assets.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@click.option("--out", metavar="FILE", type=PATH, help="Write a config for `hedgeray run`.")
def product(
    period: str,
    asset: str,
    config_dir: tuple[Path, ...],
    form: str,
    out: Path | None,
    **figures: Any,
) -> None:
    """Describe your own product, and see the optimum that it implies.

    \b
    hedgeray product --price 20 --demand 1000 --cost 12 --elasticity 2.5 \\
        --asset-elasticity -0.3 --spread 100 --period month --out conf/car/tyre.yaml
    """
    from hedgeray.api.presets import load_asset
    from hedgeray.api.product import describe_product, product_card
    from hedgeray.calibrate.config import how_to_use_product

    check_destination("--out", out, [Path(asset)])
    traded = load_asset(asset, config_dirs=config_dir)
    with warnings.catch_warnings(action="ignore", category=CaveatWarning):
        made = describe_product(period=_period(period), asset=traded, **figures)
    notes = [f"Warning: {warning}" for warning in made.warnings]
    if out is not None:
        made.save(out)
        words = _asset_words(asset, made.market.asset, config_dir)
        notes.append(how_to_use_product(out, made.market.horizon, words))
    if form == "json":
        facts = {**asdict(made.car), "optimum": asdict(made.optimum), "warnings": made.warnings}
        print(json.dumps(facts, indent=2), flush=True)
    else:
        card = product_card(made)
        print(card.title, card.tables(), sep="\n\n", flush=True)
    for note in notes:
        print(note, file=sys.stderr)
