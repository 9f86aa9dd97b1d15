"""The commands that fit an asset or a car to the user's files, and their flags."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hedgeray.cli.arguments import PATH
from hedgeray.cli.file_flags import reading_options, together
from hedgeray.config.numbers import read_number
from hedgeray.core.errors import InputError, unknown

if TYPE_CHECKING:
    from hedgeray.calibrate.asset import AssetModel

_PICTURES = ("png", "svg", "pdf")

_common_options = together(
    click.option("--start", metavar="DATE", help="The first date: 2010-01-04, 2010-01 or 2010."),
    click.option("--end", metavar="DATE", help="The last date. A month or a year counts whole."),
    click.option("--skip", metavar="DATE", multiple=True, help="Leave out the asset's price then."),
    click.option("--format", "form", type=click.Choice(["table", "json"]), default="table"),
    click.option("--out", metavar="FILE", type=PATH, help="Write a config for `hedgeray run`."),
    reading_options(),
)


@click.group()
def calibrate() -> None:
    """Fit an asset or a car to your own CSV, TSV, xls or xlsx files.

    \b
    hedgeray calibrate asset DCOILWTICO.csv --out conf/asset/mine.yaml
    hedgeray calibrate car sales.csv --asset DCOILWTICO.csv --out conf/car/mine.yaml
    """


@calibrate.command()
@click.argument("file", type=PATH)
@click.option("--model", type=click.Choice(["eou", "gbm"]), default="eou", help="Default: eou.")
@click.option("--correct-bias", is_flag=True, help="Take the bias-corrected kappa.")
@click.option("--column", metavar="NAME", help="Default: Close, Price or the only one.")
@_common_options
def asset(
    file: Path, model: "AssetModel", correct_bias: bool, form: str, out: Path | None, **options: Any
) -> None:
    """Fit an asset to daily, weekly or monthly prices.

    \b
    hedgeray calibrate asset DCOILWTICO.csv --start 2010 --end 2019 --out conf/asset/mine.yaml
    """
    from hedgeray.calibrate.asset import calibrate_asset
    from hedgeray.calibrate.estimators import has_monthly_hedge
    from hedgeray.cli.fits import show_asset

    check_destination("--out", out, [file])
    fit = calibrate_asset(file, model=model, correct_bias=correct_bias, **options)
    stand_in = None
    if out is not None and not has_monthly_hedge(fit.asset):
        stand_in = calibrate_asset(file, model="gbm", **options).asset
    show_asset(fit, form, out, stand_in)


@calibrate.command()
@click.argument("file", type=PATH)
@click.option("--asset", metavar="FILE", type=PATH, required=True, help="The asset's prices.")
@click.option("--prices", metavar="FILE", type=PATH, help="The car's prices, if FILE has none.")
@click.option("--cpi", metavar="FILE", type=PATH, help="Deflate the prices to the last month.")
@click.option("--fix", metavar="NAME=VALUE", multiple=True, help="A parameter that you know.")
@click.option(
    "--method",
    type=click.Choice(["residuals", "paper"]),
    default="residuals",
    help="Take the noise from demand's residuals (the default), or search for it as well.",
)
@click.option(
    "--deseasonalise/--no-deseasonalise", default=True, help="Default: remove the sales' seasons."
)
@click.option(
    "--picture",
    metavar="FILE",
    type=PATH,
    help="Fitted against observed: PNG, SVG or PDF. Default: results/car-fit.png.",
)
@click.option("--no-picture", is_flag=True, help="Draw nothing.")
@click.option("--sales-column", metavar="NAME", multiple=True, help="Default: Sales or Units.")
@click.option("--price-column", metavar="NAME", multiple=True, help="Default: Price or MSRP.")
@click.option("--version-column", metavar="NAME", help="Default: Version, Trim or Variant.")
@click.option("--asset-column", metavar="NAME", help="Default: Close, Price or the only one.")
@click.option("--cpi-column", metavar="NAME", help="Default: CPI or the only one.")
@_common_options
@reading_options("--prices-", "the car's prices")
@click.option("--prices-version-column", metavar="NAME", help="The versions in the car's prices.")
@reading_options("--asset-", "the asset")
@reading_options("--cpi-", "the CPI")
def car(
    file: Path,
    form: str,
    out: Path | None,
    picture: Path | None,
    no_picture: bool,
    fix: tuple[str, ...],
    **options: Any,
) -> None:
    """Fit a car, or any product, to the monthly sales and prices in FILE.

    \b
    hedgeray calibrate car sales.csv --asset wti.csv --cpi cpi.csv --out conf/car/mine.yaml
    hedgeray calibrate car units.csv --prices msrp.csv --asset wti.csv --fix cost=31000
    hedgeray calibrate car book.xlsx --sheet Sales --asset book.xlsx --asset-sheet Oil

    --sheet, --date-column, --date-order, --decimal, --only and --version-column hold for every
    file that they fit, unless it has a flag of its own, such as --asset-sheet.
    """
    inputs = [file, options["asset"], options["prices"], options["cpi"]]
    check_destination("--out", out, inputs)
    if no_picture and picture is not None:
        raise InputError("Give --picture or --no-picture, not both.")
    if not no_picture:
        picture = picture or Path("results/car-fit.png")
        check_destination("--picture", picture, [*inputs, out])
        if picture.suffix[1:].lower() not in _PICTURES:
            raise unknown("ending of --picture", picture.suffix, _PICTURES)
    fixed = _parse_fixed(fix)

    from hedgeray.calibrate.car import calibrate_car
    from hedgeray.cli.fits import show_car, show_progress

    fit = calibrate_car(file, fix=fixed, progress=show_progress, **options)
    show_car(fit, form, out, picture)


def _parse_fixed(texts: Iterable[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for text in texts:
        written, _, number = text.partition("=")
        name = written.strip().removeprefix("car.")
        try:
            value = read_number(number)
        except ValueError:
            raise InputError(f"--fix {text}: write NAME=NUMBER, such as cost=31000.") from None
        if name in fixed and fixed[name] != value:
            raise InputError(f"--fix gives {name} two values. Keep one.")
        fixed[name] = value
    return fixed


def check_destination(flag: str, out: Path | None, others: Iterable[Path | None]) -> None:
    """Refuse a bad place before any work is done. A link to an input is that input."""
    if out is None:
        return
    if out.exists() and not out.is_file():
        raise InputError(f"{flag} {out} is a folder or a device. Name a file.")
    for other in filter(None, others):
        same_name = os.path.realpath(out) == os.path.realpath(other)
        if same_name or (out.exists() and other.exists() and out.samefile(other)):
            raise InputError(f"{flag} {out} would overwrite {other}. Name another file.")
