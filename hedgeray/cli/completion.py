"""Shell completion of sweeps, groups' choices and config keys. It reads YAML files and no more.

Click's scripts for bash and zsh put a space after `asset.x0=`, and bash hands them `car=sp` as
three words. So those two have scripts of their own here.
"""

import os
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.shell_completion import (
    BashComplete,
    CompletionItem,
    FishComplete,
    ZshComplete,
    add_completion_class,
)

_BASH = """\
%(complete_func)s() {
    local kind value
    COMPREPLY=()
    while IFS=, read -r kind value; do
        case $kind in
            dir) compopt -o dirnames ;;
            file) compopt -o default ;;
            plain) COMPREPLY+=("$value") ;;
        esac
    done < <(COMP_TEXT=${COMP_LINE:0:COMP_POINT} COMP_TAIL=$2 \\
        %(complete_var)s=bash_complete %(prog_name)s)
    if [[ ${COMPREPLY[0]-} == *[=.] ]]; then compopt -o nospace; fi
}
complete -F %(complete_func)s %(prog_name)s
"""
_ZSH = """\
#compdef %(prog_name)s
%(complete_func)s() {
    local kind value help
    for kind value help in ${(f)"$(COMP_WORDS="${words[*]}" COMP_CWORD=$((CURRENT - 1)) \\
        %(complete_var)s=zsh_complete %(prog_name)s)"}; do
        case $kind:$value in
            dir:*) _path_files -/ ;;
            file:*) _path_files -f ;;
            plain:*[=.]) compadd -S '' -- "$value" ;;
            plain:*) compadd -- "$value" ;;
        esac
    done
}
compdef %(complete_func)s %(prog_name)s
"""
# Any other name would need quotes, both for the shell and for Hydra.
_PLAIN = re.compile(r"[\w.=,+~-]+", re.ASCII)
_NOT_FOR_OVERRIDES = ("defaults", "model", "_target_")
"""These say what a file is."""


def _words(text: str) -> list[str]:
    """Split as a shell does, even if the last quote is still open."""
    for closing in ("", "'", '"'):
        with suppress(ValueError):
            return shlex.split(text + closing)
    return text.split()


class _Bash(BashComplete):
    source_template = _BASH

    def get_completion_args(self) -> tuple[list[str], str]:
        # The mark keeps the word under the cursor in the list when it is empty.
        *words, last = _words(os.environ["COMP_TEXT"] + "_")
        return words[1:], last.removesuffix("_")

    def format_completion(self, item: Any) -> str:
        """Bash replaces only what follows the last `=`."""
        _, word = self.get_completion_args()
        kept = word.removesuffix(os.environ["COMP_TAIL"])
        return f"{item.type},{item.value.removeprefix(kept)}"


class _Zsh(ZshComplete):
    source_template = _ZSH

    def format_completion(self, item: Any) -> str:
        return f"{item.type}\n{item.value or '_'}\n_"


class _Fish(FishComplete):
    # Click's script would cut `car=sport,compact` at its comma.
    source_template = FishComplete.source_template.replace('split ","', 'split -m 1 ","')


for _shell in (_Bash, _Zsh, _Fish):
    add_completion_class(_shell)


def _config_dirs(context: click.Context) -> list[Path]:
    return [Path(os.path.expanduser(path)) for path in context.params.get("config_dir") or ()]


def _starting(words: Iterable[str], typed: str) -> list[str]:
    return sorted({word for word in words if word.startswith(typed) and _PLAIN.fullmatch(word)})


def _read(path: Path, prefix: str = "") -> dict[str, object]:
    """A config's values by dotted key. A file with a fault offers none."""
    import yaml

    from hedgeray.config.dotted import flatten

    try:
        tree = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError):
        return {}
    return flatten(tree, prefix) if isinstance(tree, dict) else {}


def _settings(config_dirs: list[Path]) -> dict[str, set[str]]:
    """Each config key, and the words that it may be set to."""
    from hedgeray.config.catalogue import groups, sweeps
    from hedgeray.model.backtest import TRUTH
    from hedgeray.model.presets import shipped

    choices = groups(config_dirs)
    configs = [_read(shipped("conf") / "config.yaml")]
    configs += [{"study": _read(path).get("study")} for path in sweeps(()).values()]
    for group, files in choices.items():
        configs += [_read(path, f"{group}.") for path in files.values()]
    settings: dict[str, set[str]] = {}
    for config in configs:
        for key, value in config.items():
            if key.rpartition(".")[2] in _NOT_FOR_OVERRIDES:
                continue
            words = settings.setdefault(key, set())
            if isinstance(value, str) and value.isidentifier():
                words.add(value)
            if key.startswith("asset."):
                settings[TRUTH + key.removeprefix("asset.")] = set()
    return settings | {group: set(files) for group, files in choices.items()}


def _next_level(key: str, typed: str) -> str:
    """One level at a time: `asset.` first, and then `asset.x0=`."""
    dot = key.find(".", len(typed))
    return f"{key}=" if dot < 0 else key[: dot + 1]


def complete_sweep(context: click.Context, _: click.Parameter, typed: str) -> list[Any]:
    from hedgeray.config.catalogue import sweeps

    return _starting(sweeps(_config_dirs(context)), typed) or [CompletionItem(typed, type="file")]


def complete_config(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    from hedgeray.config.catalogue import configs

    return _starting(configs(_config_dirs(context)), typed)


def complete_override(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    settings = _settings(_config_dirs(context))
    key, equals, values = typed.partition("=")
    if not equals:
        return _starting((_next_level(key, typed) for key in settings), typed)
    *chosen, last = values.split(",")
    left = settings.get(key, set()) - set(chosen)
    return _starting((typed.removesuffix(last) + word for word in left), typed)
