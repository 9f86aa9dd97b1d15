"""Read a YAML config however it was saved, and remember the line of each key."""

import codecs
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from omegaconf._utils import get_yaml_loader

from hedgeray.core.errors import InputError

_LARGEST_FILE = 10_000_000
_SUBJECT = re.compile(r"(?:Cannot read |Choose |(?:For \S+ )?Unknown (?:key ')?)?([\w.]*\w)")
"""A refusal about a key opens with it, or with one of these few words and then it."""


class ConfigFile(NamedTuple):
    text: str
    content: dict[str, Any]
    lines: dict[str, list[int]]
    """Where each dotted key is written. Within a list, keys start afresh."""


def _whole_number(loader: Any, node: yaml.ScalarNode) -> Any:
    """YAML 1.1 would read 010 as eight."""
    decimal = re.fullmatch(r"[-+]?\d+", node.value)
    return int(node.value) if decimal else loader.construct_yaml_int(node)


def _text(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a config: over {_LARGEST_FILE:,} bytes.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not wide and b"\0" in data[:2]:
        # UTF-16 with no mark: a config starts with an ASCII character.
        data, wide = (codecs.BOM_UTF16_LE if data[0] else codecs.BOM_UTF16_BE) + data, True
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line, encoding = data[: error.start].count(b"\n") + 1, "UTF-16" if wide else "UTF-8"
        raise InputError(f"{path}, line {line}: not {encoding}. Save the file as UTF-8.") from None


def _keys(node: yaml.Node | None, prefix: str, above: tuple[int, ...]) -> Iterator[tuple[str, int]]:
    if node is None or isinstance(node, yaml.ScalarNode):
        return
    if id(node) in above:
        raise yaml.MarkedYAMLError(None, None, "an alias may not hold itself", node.start_mark)
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _keys(item, "", (*above, id(node)))
        return
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.tag.endswith(":null"):
            raise yaml.MarkedYAMLError(None, None, "a key must be a name", key.start_mark)
        if isinstance(value, yaml.ScalarNode) and value.value.count("${") > value.value.count("}"):
            raise yaml.MarkedYAMLError(None, None, "a ${ is never closed", value.start_mark)
        yield prefix + key.value, key.start_mark.line + 1
        yield from _keys(value, f"{prefix}{key.value}.", (*above, id(node)))


def read_config(path: Path) -> ConfigFile:
    text, lines = _text(path), dict[str, list[int]]()

    def refusal(position: int, problem: str) -> InputError:
        return InputError(f"{path}, line {text[:position].count(chr(10)) + 1}: {problem}.")

    if spaced := re.search(r"^ *\xa0", text, re.M):
        raise refusal(spaced.start(), "it is indented with no-break spaces. Type plain ones")
    kind = get_yaml_loader()
    kind.add_constructor("tag:yaml.org,2002:int", _whole_number)
    try:
        loader = kind(text)
        root = loader.get_single_node()
        for key, line in _keys(root, "", ()):
            lines.setdefault(key, []).append(line)
        content = root and loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        second = "another document" in str(error.problem)
        problem = "a config holds one document, and a second starts" if second else error.problem
        raise InputError(f"{path}, line {line}: {problem}.") from None
    except yaml.reader.ReaderError as error:
        raise refusal(error.position, "this is not text. Save the file as UTF-8") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, such as `axes: {{asset.x0: 40}}`.")
    # A heading whose lines have all been commented out.
    content = {k: v for k, v in (content or {}).items() if v is not None or k != "axes"}
    if not isinstance(content.get("axes", {}), dict):
        raise InputError(f"{path}, line {lines['axes'][0]}: axes must hold keys and their values.")
    return ConfigFile(text, content, lines)


@contextmanager
def pointing_at(places: Mapping[str, str], overridden: Collection[str]) -> Iterator[None]:
    """Open a refusal with the place of the key that it is about, if a user's file set that."""
    try:
        yield
    except InputError as error:
        named = _SUBJECT.match(str(error))
        if named and named[1] in places and named[1] not in overridden:
            raise InputError(f"{places[named[1]]}: {error}") from None
        raise
