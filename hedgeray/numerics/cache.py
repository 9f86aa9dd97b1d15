"""Where compiled kernels are kept."""

import ast
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

# Every package that holds a jitted function, or anything that one reads.
_COMPILED_PACKAGES = (
    "core",
    "model",
    "numerics",
    "recursion",
    "caveats",
    "newsvendor",
    "payoffs",
    "hedging",
)
_DIGITS = 16
LAST_MAIN_KERNEL = "caveats.flag_frontier-*.nbi"
"""A folder that has this file is taken to hold the main model's kernels."""


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _make_private_folder() -> Path | None:
    """What is cached gets run, so nobody else may have made this folder or be able to enter it."""
    if os.name != "posix":
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"hedgeray-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o077
    return folder if private and found.st_uid == os.getuid() else None


def _usual_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def cache_root() -> Path:
    """The user's cache, or a temporary one where that cannot be written."""
    usual = _usual_root()
    if _can_write(usual / "hedgeray"):
        return usual
    return _make_private_folder() or usual


def list_compiled_sources() -> list[Path]:
    """The files in which an edit can change a kernel."""
    root = Path(__file__).parents[1]
    return [file for name in _COMPILED_PACKAGES for file in sorted((root / name).rglob("*.py"))]


def _processor() -> str:
    """What Numba compiles for. Nodes that share a home must not share machine code."""
    from llvmlite import binding

    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    with suppress(RuntimeError):  # On some systems LLVM cannot tell.
        features = features or binding.get_host_cpu_features().flatten()
    return f"{binding.get_process_triple()} {name} {features}"


def _code_of(source: bytes) -> bytes:
    """A file's syntax, without its layout, comments and docstrings."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # Such as an editor's scratch file.
        return source
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return ast.dump(tree).encode()


def _digest(texts: Iterable[bytes]) -> str:
    """Two versions of Numba, or two processors, would overwrite each other's files."""
    compiler = f"{sys.implementation.cache_tag} {version('numba')} {_processor()}"
    return hashlib.sha256(compiler.encode() + b"".join(texts)).hexdigest()[:_DIGITS]


def _folder_name(parent: Path) -> str:
    """A digest of all the code: Numba's own key misses an edit to a callee in another file.

    Parsing takes a while, so the name is remembered under a digest of the files as they are.
    """
    sources = [file.read_bytes() for file in list_compiled_sources()]
    reminder = parent / f"{_digest(sources)}.name"
    with suppress(OSError, UnicodeError):
        if len(name := reminder.read_text()) == _DIGITS and name.isalnum():
            return name
    name = _digest(map(_code_of, sources))
    with suppress(OSError):
        parent.mkdir(parents=True, exist_ok=True)
        reminder.write_text(name)
    return name


def _copy_whole(source: Path, copy: Path) -> None:
    """Of several processes that try at once, one succeeds."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=copy.parent) as draft:
        for file in source.iterdir():
            shutil.copyfile(file, Path(draft, file.name))
        os.rename(draft, copy)


@cache
def cache_folder() -> Path | None:
    """A folder named after all jitted sources, their compiler and this processor, or None.

    One that is read-only is copied to a temporary place, so that kernels can be added.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or _usual_root())
    wanted = root / "hedgeray" / _folder_name(root / "hedgeray")
    if _can_write(wanted):
        return wanted
    private = _make_private_folder()
    if private is None or not _can_write(private / "hedgeray"):
        return wanted if os.path.isdir(wanted) else None
    spare = private / "hedgeray" / wanted.name
    if not spare.exists():
        _copy_whole(wanted, spare)
    return spare if _can_write(spare) else None
