"""The manifest: the format version, and every run that made a dataset."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
DESIGNS = "_designs"
_FORMAT = "hedgeray"


@dataclass(frozen=True)
class Run:
    """One run, as the manifest records it."""

    number: int
    command: str
    sweep: str
    study: str
    config: list[dict[str, Any]]
    """The resolved config, once for each choice of config groups."""
    axes: dict[str, str]
    design: str
    """The file in `_designs/` that lists the run's cells."""
    cells: int
    engine: list[str]
    rtol: list[float]
    seed: list[int]
    mann_whitney: list[int]
    versions: dict[str, str]
    started: str
    finished: str | None = None
    state: str = "running"
    """`running` (or killed), `finished`, `interrupted` or `stopped` by an error."""
    computed: int = 0
    failed: int = 0
    seconds: float = 0.0
    code: dict[str, str] = field(default_factory=dict)
    """For general payoffs: what each choice, such as `payoff=substitutes`, stood for."""


@dataclass(frozen=True)
class Manifest:
    tables: dict[str, str]
    """Each table's key column."""
    runs: list[Run]

    def to_bytes(self) -> bytes:
        content = {"format": _FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        return json.dumps(content, indent=2).encode()


def _read_run(stored: dict[str, Any]) -> Run:
    """A later release may record more."""
    known = {each.name for each in fields(Run)}
    return Run(**{key: value for key, value in stored.items() if key in known})


def read_manifest(folder: Location) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        problem = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise DatasetError(f"{folder} is not a hedgeray dataset: {problem}.")
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise DatasetError(f"{folder} is not a hedgeray dataset: its {MANIFEST} is not ours.")
        if content["format_version"] > FORMAT_VERSION:
            raise DatasetError(
                f"{folder} has format version {content['format_version']}, and this hedgeray "
                f"reads up to version {FORMAT_VERSION}. Upgrade hedgeray to open it."
            )
        runs = [_read_run(run) for run in content["runs"]]
        return Manifest(dict(content["tables"]), runs)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DatasetError(
            f"{path} is damaged or unreadable ({type(error).__name__}: {error}). Restore it from "
            "a copy. The tables are untouched, and any Parquet reader opens their folders."
        ) from None
