"""Import what a config's `_target_` names."""

import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hedgeray.core.errors import InputError, unknown
from hedgeray.payoffs.usercode.inspection import RESERVED, describe_error


def _loaded_from(folders: Sequence[Path]) -> list[str]:
    """The modules that were found through one of the folders."""
    homes = [os.path.join(folder, "") for folder in folders]
    found = []
    for name, module in list(sys.modules.items()):
        package, _, _ = name.partition(".")
        file = getattr(module, "__dict__", {}).get("__file__")
        places = tuple(home + package + end for home in homes for end in (os.sep, ".py"))
        if package not in ("hedgeray", "__main__") and str(file).startswith(places):
            found.append(name)
    return found


@contextmanager
def users_modules(folders: Sequence[Path]) -> Iterator[None]:
    """Import from these folders first, and afresh, so that a notebook sees each edit.

    Afterwards the process has the modules that it had. No bytecode is written, since Python would
    take it for current after an edit within the same second.
    """
    folders = [folder.resolve() for folder in folders]
    hidden = {name: sys.modules.pop(name) for name in _loaded_from(folders)}
    earlier_path = sys.path.copy()
    earlier_setting = sys.dont_write_bytecode
    sys.path[:0] = map(str, folders)
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:] = earlier_path
        sys.dont_write_bytecode = earlier_setting
        for name in _loaded_from(folders):
            del sys.modules[name]
        sys.modules.update(hidden)


def locate(key: str, target: object, folders: Sequence[Path]) -> Any:
    """The object at `module.name`."""
    path = str(target)
    words = path.split(".")
    if len(words) < 2 or not all(word.isidentifier() for word in words) or words[-1] == "py":
        raise InputError(
            f"{key}={target}: write it as MODULE.NAME, such as capacity.Capacity.", key=key
        )
    home, _, name = path.rpartition(".")
    package, _, _ = home.partition(".")
    if package in RESERVED and any((folder / f"{package}.py").exists() for folder in folders):
        raise InputError(
            f"{key}={target}: Python has a module named {package}. Rename your file.", key=key
        )
    try:
        module = importlib.import_module(home)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{home}.".startswith(f"{error.name}."):
            raise InputError(
                f"{key}={target}: there is no module {error.name}. Put its file beside the "
                "sweep's, in a --config-dir or in the working folder, or install it.",
                key=key,
            ) from None
        raise InputError(f"Cannot import {home}. {describe_error(error)}") from None
    if not hasattr(module, name):
        names = [name for name in dir(module) if not name.startswith("_")]
        raise InputError(f"{key}={target}: {unknown('name', name, names)}", key=key)
    return getattr(module, name)
