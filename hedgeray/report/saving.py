"""Write any chart to a file, in the format that the file's ending names."""

from pathlib import Path
from typing import TYPE_CHECKING

from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError
from hedgeray.report.charts.painting import PICTURES, Paint, paint_here
from hedgeray.store.export import replace_file
from hedgeray.store.location import local_path

if TYPE_CHECKING:
    from hedgeray.report.charts.vega import Drawable

FORMATS = ("html", *PICTURES)


def ending(path: Path) -> str:
    return path.suffix.removeprefix(".").lower()


def chart_path(out: PathLike) -> Path:
    """Refuse a file that no chart can be written to. Call it before any slow work."""
    path = local_path(out)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Name a file.")
    if ending(path) not in FORMATS:
        endings = ", ".join(f".{form}" for form in FORMATS)
        raise InputError(f"Cannot tell a format from the name {path}. End it in one of {endings}.")
    return path


def rendered(chart: "Drawable", form: str, paint: Paint = paint_here) -> bytes:
    # Only now, so that a file's name can be checked before Altair is imported.
    from hedgeray.report.charts import vega

    return vega.page(chart) if form == "html" else vega.picture(chart, form, paint)


def save_chart(chart: "Drawable", out: PathLike, paint: Paint = paint_here) -> Path:
    """Write a chart that has its rows, as a page that works offline or as a picture.

    The file changes whole or not at all.
    """
    path = chart_path(out)
    replace_file(path, rendered(chart, ending(path), paint))
    return path
