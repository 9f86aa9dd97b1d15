"""The first release, which some levels are stated against. It is taken from the Git history."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.tools import ROOT

COMMIT = "8de919d"


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder in which `python -m hedgeray` runs that release."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"This benchmark needs a clone that has the commit {COMMIT}.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(Path(folder, "hedgeray"), quiet=1)
        yield Path(folder)
