"""Overrides as settings, from a command's words or from a mapping of Python's values."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import is_dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from hedgeray.config.advice.words import check_words
from hedgeray.config.catalogue import GROUPS
from hedgeray.config.grammar import Dropped, Setting, axis_of, parse, setting_of
from hedgeray.config.keys import TEXT_KEYS, rules_for
from hedgeray.config.names import NAME_KEYS
from hedgeray.config.numbers import unquote
from hedgeray.config.plugins import CODE_KEYS
from hedgeray.config.supplied import Supplied, is_file
from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError
from hedgeray.design.factors import Axis
from hedgeray.studies import STUDIES

Overrides = Sequence[str] | Mapping[str, Any]
_EXAMPLE = 'run("cell", {"asset": fit.asset, "asset.x0": [40, 70]})'


def _is_pandas(thing: object, kind: str) -> bool:
    """Nothing is, unless pandas has been imported."""
    return isinstance(thing, getattr(sys.modules.get("pandas"), kind, ()))


def _as_frame(table: Any) -> Any:
    """None if it is no table of pandas, Arrow or Polars."""
    if _is_pandas(table, "DataFrame"):
        return table
    is_table = hasattr(table, "to_pandas") and hasattr(table, "schema")
    return table.to_pandas() if is_table else None


def _rows_of(frame: Any) -> list[dict[str, object]]:
    """An empty entry is left out, so that it takes the config's value."""
    if frame.empty or not frame.columns.is_unique:
        raise InputError("cases: the table needs some rows, and each column only once.")
    frame = frame.reset_index(drop=None in frame.index.names)
    rows = zip(frame.to_dict("records"), frame.notna().to_dict("records"), strict=True)
    return [{key: row[key] for key in row if is_set[key]} for row, is_set in rows]


def _plain(value: Any) -> Any:
    """Any collection as a list, in which what pandas lacks is None. Arrays stay as they are."""
    if _is_pandas(value, "Series") or _is_pandas(value, "Index"):
        entries = zip(value.tolist(), value.isna().tolist(), strict=True)
        return [None if is_null else _plain(each) for each, is_null in entries]
    if hasattr(value, "to_pylist"):
        return value.to_pylist()
    is_scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    if is_scalar or isinstance(value, np.ma.MaskedArray):
        return value.tolist()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, str | bytes | Mapping | np.ndarray) or not isinstance(value, Iterable):
        return value
    return list(map(_plain, sorted(value, key=str) if isinstance(value, Set) else value))


def _names_choices(key: str, value: Mapping[Any, object]) -> bool:
    """Whether it is such as {"early": fit, "late": other}, and not such as {"x0": 40}."""
    is_object = (is_file(each) or is_dataclass(each) or callable(each) for each in value.values())
    return key in GROUPS and any(is_object)


def _entries(overrides: Mapping[Any, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Nested mappings are read as in a sweep's file."""
    for key, value in overrides.items():
        if not isinstance(key, str):
            raise wrong_type("A key", key, "text", _EXAMPLE)
        if isinstance(value, Mapping) and key != "cases" and not _names_choices(key, value):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _choices(group: str, value: object, supplied: Supplied) -> Axis:
    if isinstance(value, Mapping):
        words = [supplied.word_for(group, each, str(name)) for name, each in value.items()]
    else:
        given = list(value) if isinstance(value, list | np.ndarray) else [value]
        words = [supplied.word_for(group, each) for each in given]
    names = axis_of(group, list(map(supplied.name_of, words)))
    return replace(names, values=list(words))


def _case(case: object, supplied: Supplied) -> object:
    """What is no mapping is refused later, with the cases of files."""
    if not isinstance(case, Mapping):
        return case
    settings = (_setting(key, value, supplied) for key, value in _entries(case))
    return {each.key: each.values if isinstance(each, Axis) else each.text for each in settings}


def _cases(cases: object, supplied: Supplied) -> Setting:
    frame = _as_frame(cases)
    rows = _plain(cases) if frame is None else _rows_of(frame)
    listed = rows if isinstance(rows, list) else [rows]
    return Axis("cases", f"{len(listed):,} cases", [_case(each, supplied) for each in listed])


def _check_no_gaps(key: str, column: Any) -> None:
    """A gap is a null, for a key that may be null."""
    rules = (rules_for(study).get(key) for study in STUDIES.values())
    if column.hasnans and any(rule and not rule.nullable for rule in rules):
        raise InputError(f"{key}: some of its values are missing. Use .dropna().", key=key)


def _setting(key: str, value: object, supplied: Supplied) -> Setting:
    if key.startswith("~"):
        return Dropped(key.removeprefix("~"))
    if isinstance(value, str) and not (key in GROUPS and is_file(value)):
        is_one_name = key in NAME_KEYS and "," not in value
        return axis_of(key, value) if is_one_name else setting_of(key, str(value))
    if key == "cases":
        return _cases(value, supplied)
    if _as_frame(value) is not None:
        example = 'run("cell", {"asset.x0": table["x0"]}), or give the table as "cases"'
        raise wrong_type(key, value, "one value or one column", example)
    if _is_pandas(value, "Series") or _is_pandas(value, "Index"):
        _check_no_gaps(key, value)
    value = _plain(value)
    if key in GROUPS and value is not None:
        return _choices(key, value, supplied)
    listed = value if isinstance(value, list) else [value]
    if key in CODE_KEYS:
        return axis_of(key, [supplied.target_for(x) if callable(x) else x for x in listed])
    if listed and is_dataclass(listed[0]):
        raise wrong_type(key, listed[0], "a number, or several", _EXAMPLE)
    if isinstance(value, list) and key not in TEXT_KEYS:
        value = list(map(unquote, value))
    return axis_of(key, value)


def read_overrides(overrides: Overrides, supplied: Supplied) -> list[Setting]:
    """Any objects and files among them are entered in `supplied`."""
    given: Any = overrides
    if _is_pandas(given, "Series") and given.index.inferred_type == "string":
        given = given.to_dict()
    if isinstance(given, Mapping):
        return [_setting(key, value, supplied) for key, value in _entries(given)]
    if _as_frame(given) is not None:
        raise wrong_type("overrides", given, "a mapping", 'run("cell", {"cases": table})')
    words = [given] if isinstance(given, str) else _plain([] if given is None else given)
    if not isinstance(words, list | np.ndarray):
        raise wrong_type("overrides", given, "a mapping or a list of strings", _EXAMPLE)
    for word in words:
        if not isinstance(word, str):
            raise wrong_type("An override in a list", word, "text", _EXAMPLE)
    check_words(list(words))
    return [parse(word) for word in words]
