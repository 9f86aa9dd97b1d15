"""Read a YAML config however it was saved, and remember the line of each key."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf._utils import get_yaml_loader

from hedgeray.core.errors import InputError

_LARGEST_FILE = 10_000_000
_LINES_NAMED = 5


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    text: str
    content: dict[str, Any]
    lines: dict[str, list[int]]
    """Where each dotted key is written. Within a list, keys start afresh."""

    def place_of(self, key: str) -> str:
        lines = self.lines[key]
        noun = "line" if len(lines) == 1 else "lines"
        return f"{self.path}, {noun} {', '.join(map(str, lines[:_LINES_NAMED]))}"


class _Fault(Exception):
    """What is wrong with a file, and where."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def _line_of(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a config: over {_LARGEST_FILE:,} bytes.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # A config starts with an ASCII character, which in UTF-16 has one byte of zero.
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def _decode(data: bytes) -> str:
    encoding = _encoding_of(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = "UTF-16" if encoding.startswith("utf-16") else "UTF-8"
        raise _Fault(line, f"not {name}. Save the file as UTF-8") from None


def _construct_whole_number(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int:
    """YAML 1.1 would read 010 as eight."""
    is_decimal = re.fullmatch(r"[-+]?\d+", node.value)
    return int(node.value) if is_decimal else loader.construct_yaml_int(node)


def _make_loader(text: str) -> yaml.SafeLoader:
    """OmegaConf's loader reads 1e-3 as a number, and refuses a key that is written twice."""
    kind = get_yaml_loader()
    kind.add_constructor("tag:yaml.org,2002:int", _construct_whole_number)
    loader: yaml.SafeLoader = kind(text)
    return loader


def _check_entry(key: yaml.Node, value: yaml.Node) -> None:
    if not isinstance(key, yaml.ScalarNode) or key.tag.endswith(":null"):
        raise _Fault(_line_of(key), "a key must be a name")
    if isinstance(value, yaml.ScalarNode) and value.value.count("${") > value.value.count("}"):
        raise _Fault(_line_of(value), "a ${ is never closed")


def _keys_and_lines(
    node: yaml.Node, prefix: str = "", parents: tuple[yaml.Node, ...] = ()
) -> Iterator[tuple[str, int]]:
    if node in parents:
        raise _Fault(_line_of(node), "an alias may not hold itself")
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _keys_and_lines(item, "", (*parents, node))
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            _check_entry(key, value)
            yield prefix + key.value, _line_of(key)
            yield from _keys_and_lines(value, f"{prefix}{key.value}.", (*parents, node))


def _load(text: str) -> tuple[object, dict[str, list[int]]]:
    """A document's content, and the lines of its keys."""
    loader = _make_loader(text)
    root = loader.get_single_node()
    if root is None:
        return None, {}
    lines: dict[str, list[int]] = {}
    for key, line in _keys_and_lines(root):
        lines.setdefault(key, []).append(line)
    return loader.construct_document(root), lines


def _parse(path: Path, text: str) -> ConfigFile:
    if spaced := re.search(r"^ *\xa0", text, re.MULTILINE):
        line = _line_at(text, spaced.start())
        raise _Fault(line, "it is indented with no-break spaces. Type plain ones")
    try:
        content, lines = _load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "another document" in str(error.problem):
            raise _Fault(line, "a config holds one document, and a second starts") from None
        raise _Fault(line, str(error.problem)) from None
    except yaml.reader.ReaderError as error:
        line = _line_at(text, error.position)
        raise _Fault(line, "this is not text. Save the file as UTF-8") from None
    if content is None:
        content = {}
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, such as `axes: {{asset.x0: 40}}`.")
    if content.get("axes") is None:
        # A heading whose lines have all been commented out.
        content.pop("axes", None)
    elif not isinstance(content["axes"], dict):
        raise _Fault(lines["axes"][0], "axes must hold keys and their values")
    return ConfigFile(path, text, content, lines)


def read_config(path: Path) -> ConfigFile:
    try:
        return _parse(path, _decode(_read_bytes(path)))
    except _Fault as fault:
        raise InputError(f"{path}, {fault}.") from None
