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
_MAX_DEPTH = 20
_ONE_ENTRY = "`key: value`, with a space after the colon"
_YAML_PROBLEMS = {
    "another document": "a config holds one document, and a second starts",
    "character '\\t'": "it has a tab. Indent with spaces",
    "could not find expected ':'": f"this line, or the one above, is not {_ONE_ENTRY}",
    "mapping values are not allowed": (
        f"it is indented too far, or the line above is not {_ONE_ENTRY}"
    ),
    "expected <block end>": "it is not indented as the keys beside it are",
}
"""Words in PyYAML's messages, and what they mean to someone who has edited a config."""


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


def _construct_whole_number(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 would read 010 as eight, and 40:50:10 in base 60."""
    if ":" in node.value:
        return str(node.value)
    is_decimal = re.fullmatch(r"[-+]?\d+", node.value)
    return int(node.value) if is_decimal else loader.construct_yaml_int(node)


def _construct_float(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> float | str:
    return str(node.value) if ":" in node.value else loader.construct_yaml_float(node)


def _make_loader(text: str) -> yaml.SafeLoader:
    """OmegaConf's loader reads 1e-3 as a number, and refuses a key that is written twice."""
    kind = get_yaml_loader()
    kind.add_constructor("tag:yaml.org,2002:int", _construct_whole_number)
    kind.add_constructor("tag:yaml.org,2002:float", _construct_float)
    loader: yaml.SafeLoader = kind(text)
    return loader


def _check_entry(key: yaml.Node, value: yaml.Node) -> None:
    if not isinstance(key, yaml.ScalarNode) or key.tag.endswith(":null"):
        raise _Fault(_line_of(key), "a key must be a name")
    _check_no_thousands(key)
    if isinstance(value, yaml.ScalarNode) and value.value.count("${") > value.value.count("}"):
        raise _Fault(_line_of(value), "a ${ is never closed")


def _check_no_thousands(node: yaml.Node) -> None:
    """Within brackets, YAML takes 50,000,000 as the three values 50, 0 and 0."""
    start = node.start_mark
    written = (start.buffer or "")[max(start.pointer - 2, 0) : node.end_mark.pointer]
    if re.fullmatch(r"\d,0\d\d(\.\d*)?", written):
        problem = "a comma splits a number. Leave out its thousands separators, as in 50000000"
        raise _Fault(_line_of(node), problem)


def _keys_and_lines(
    node: yaml.Node, prefix: str = "", parents: tuple[yaml.Node, ...] = ()
) -> Iterator[tuple[str, int]]:
    if node in parents:
        raise _Fault(_line_of(node), "an alias may not hold itself")
    if len(parents) > _MAX_DEPTH:
        raise _Fault(_line_of(node), f"it is nested more than {_MAX_DEPTH} deep")
    if isinstance(node, yaml.ScalarNode):
        _check_no_thousands(node)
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


def _in_plain_words(problem: str) -> str:
    for sign, plainly in _YAML_PROBLEMS.items():
        if sign in problem:
            return plainly
    return problem


def _parse(path: Path, text: str) -> ConfigFile:
    if spaced := re.search(r"^ *\xa0", text, re.MULTILINE):
        line = _line_at(text, spaced.start())
        raise _Fault(line, "it is indented with no-break spaces. Type plain ones")
    try:
        content, lines = _load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise _Fault(line, _in_plain_words(str(error.problem))) from None
    except RecursionError:
        raise InputError(f"{path} is nested more than {_MAX_DEPTH} deep.") from None
    except ValueError as error:
        raise InputError(f"{path} has a value that cannot be read: {error}") from None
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
        raise _Fault(lines["axes"][0], "axes must hold keys and values, as in `asset.x0: 40,70`")
    return ConfigFile(path, text, content, lines)


def read_config(path: Path) -> ConfigFile:
    try:
        return _parse(path, _decode(_read_bytes(path)))
    except _Fault as fault:
        raise InputError(f"{path}, {fault}.") from None
