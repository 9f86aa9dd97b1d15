"""Choices of a group that Python supplies: objects, and files that lie anywhere.

Each becomes a config in memory under a word of its own, and from there on is treated as any other
choice. So a cell has the same id and row, however it was given.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from hedgeray.config.catalogue import groups, is_shipped
from hedgeray.config.contents import Content, content_of, is_as_shipped
from hedgeray.config.reading import ConfigFile, read_config
from hedgeray.core.errors import unknown
from hedgeray.model.named import check_name
from hedgeray.payoffs.usercode.inspection import module_name

OBJECT = Path("<object>")
"""In place of the file that an object's config would have."""


class Choice(NamedTuple):
    group: str
    name: str
    file: ConfigFile


def is_file(given: object) -> bool:
    is_yaml = isinstance(given, str) and given.endswith((".yaml", ".yml"))
    return is_yaml or isinstance(given, os.PathLike)


class Supplied:
    def __init__(self, config_dirs: Sequence[Path] = ()) -> None:
        self.choices: dict[str, Choice] = {}
        """By the word that stands for each."""
        self.code: dict[str, Callable[..., object]] = {}
        """By the `_target_` that stands for each."""
        self._config_dirs = config_dirs
        self._words: dict[str, str] = {}

    @property
    def files(self) -> list[Path]:
        paths = (choice.file.path for choice in self.choices.values())
        return [path for path in paths if path != OBJECT]

    def name_of(self, word: str) -> str:
        return self.choices[word].name if word in self.choices else word

    def word_for(self, group: str, given: object, name: object = None) -> str:
        """A choice's own name stays as it is. `name` replaces that of an object or a file."""
        if isinstance(given, str) and not is_file(given):
            if name is None:
                return given
            files = groups(self._config_dirs)[group]
            if given not in files:
                raise unknown(group, given, files)
            given = files[given]
        new_name = None if name is None else check_name(f"{group}.name", name)
        if isinstance(given, str | os.PathLike):
            file = read_config(Path(given))
            return self._add(Choice(group, new_name or file.path.stem, file))
        content = content_of(group, given)
        return self._word_for_content(group, content._replace(name=new_name or content.name))

    def target_for(self, code: Callable[..., object]) -> str:
        """A notebook may have defined several classes under one name."""
        target = f"{module_name(code)}.{getattr(code, '__name__', 'code')}"
        while self.code.setdefault(target, code) is not code:
            target = f"_{target}"
        return target

    def _word_for_content(self, group: str, content: Content) -> str:
        # As a name, it picks the cases of a sweep that are for that choice.
        if is_as_shipped(group, content) and not self._is_shadowed(group, content.name):
            return content.name
        target = {"_target_": self.target_for(content.code)} if content.code else {}
        file = ConfigFile(OBJECT, "", target | content.keys, {})
        return self._add(Choice(group, content.name, file))

    def _is_shadowed(self, group: str, name: str) -> bool:
        return not is_shipped(groups(self._config_dirs)[group][name])

    def _add(self, choice: Choice) -> str:
        """Equal choices share a word, and so a block of cells."""
        word = self._words.setdefault(repr(choice), f"_supplied_{len(self._words)}_")
        self.choices[word] = choice
        return word
