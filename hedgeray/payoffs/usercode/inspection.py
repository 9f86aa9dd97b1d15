"""Users' code: where it stands, and what it depends on."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, ModuleType

from hedgeray.core.errors import InputError

RESERVED = frozenset({"hedgeray", "numba", "numpy", "scipy", *sys.stdlib_module_names})
"""Packages that are never a user's own."""


def module_name(thing: object) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return name or "builtins"


def package_of(thing: object) -> str:
    package, _, _ = module_name(thing).partition(".")
    return package


def is_users(thing: object, root: object) -> bool:
    """Whether a function, class or module is in the root's package, or in no installed one."""
    if package_of(thing) in RESERVED:
        return False
    file = str(getattr(sys.modules.get(module_name(thing)), "__file__", ""))
    return package_of(thing) == package_of(root) or "-packages" not in file


def plain(function: object) -> object:
    """The Python function, if the user has jitted it already."""
    return getattr(function, "py_func", function)


def origin(thing: object) -> str:
    """Such as "Capacity.value (capacity.py, line 12)"."""
    name = getattr(plain(thing), "__qualname__", repr(thing))
    code = getattr(plain(thing), "__code__", None)
    if code:
        return f"{name} ({code.co_filename}, line {code.co_firstlineno})"
    return f"{module_name(thing)}.{name}" if isinstance(thing, type) else name


def describe_error(error: BaseException) -> str:
    """An exception, after the last line of the user's code that it passed."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        package, _, _ = str(frame.f_globals.get("__name__")).partition(".")
        if package not in RESERVED and not file.startswith("<") and "-packages" not in file:
            place = f"{file}, line {line}: "
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{place}{kind}{error}"


@contextmanager
def blamed(thing: object) -> Iterator[None]:
    """Turn whatever a user's code raises into a refusal that points at it."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) and package_of(thing) in RESERVED:
            raise
        raise InputError(f"{origin(thing)} failed. {describe_error(error)}") from None


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that a function names."""
    return tuple(dict.fromkeys(name for inner in codes_in(code) for name in inner.co_names))


def _read_by(function: FunctionType, root: object) -> Iterator[object]:
    """The values that a function takes from outside itself."""
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = names_in(function.__code__)
    spaces = [function.__globals__]
    modules: set[ModuleType] = set()
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            yield value
            if isinstance(value, ModuleType) and is_users(value, root) and value not in modules:
                modules.add(value)
                spaces.append(vars(value))


def _unwrapped(member: object) -> object:
    """The function inside a property, a cached property or a static method."""
    if hasattr(member, "__get__"):
        for attribute in ("fget", "func", "__func__"):
            if getattr(member, attribute, None):
                return getattr(member, attribute)
    return member


def _members(kind: type) -> Iterator[object]:
    """A class's bases and attributes, but for its parameters, which are stored as columns."""
    yield from kind.__bases__
    stored = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    for name, member in vars(kind).items():
        if name in ("__post_init__", "__call__") or not (name.startswith("__") or name in stored):
            yield name
            yield _unwrapped(member)


def _parts(thing: object, root: object, is_root: bool) -> list[object]:
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, ModuleType):
        return []
    if isinstance(thing, type):
        return list(_members(thing)) if is_users(thing, root) else []
    if isinstance(thing, FunctionType) and is_users(thing, root):
        # The root's own defaults are parameters too.
        return [*_read_by(thing, root), None if is_root else thing.__defaults__]
    own = getattr(thing, "__dict__", {})
    # As `functools.cache` and `numba.vectorize` keep their function, and `numpy.vectorize` does.
    wrapped = own.get("__wrapped__") or own.get("pyfunc")
    if wrapped and package_of(thing) != "hedgeray":
        return [wrapped]
    return [type(thing), dict(own)] if is_users(type(thing), root) else []


def reachable(root: object) -> Iterator[object]:
    """A function or class, and all that the user's part of it depends on."""
    queue = [root]
    opened: set[int] = set()
    for thing in map(plain, queue):
        yield thing
        if id(thing) in opened:
            continue
        if isinstance(thing, tuple):
            # Whether two equal tuples are one object is up to Python, so each counts afresh.
            queue.extend(thing)
        elif isinstance(thing, list | dict):
            queue.extend(thing)
            if isinstance(thing, dict):
                queue.extend(thing.values())
            opened.add(id(thing))
        else:
            parts = _parts(thing, root, is_root=not opened)
            if parts:
                queue.extend(parts)
                opened.add(id(thing))
