"""Shell completion of sweeps, groups' choices and config keys. It reads YAML files and no more.

Click's scripts for bash and zsh put a space after `asset.x0=`, and bash hands them `car=sp` as
three words. So those two have scripts of their own here.
"""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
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
        return words[1:], last[:-1]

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


def _leaves(tree: Any, key: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict):
        yield key, tree
        return
    for name, branch in tree.items():
        yield from _leaves(branch, f"{key}.{name}" if key else str(name))


def _settings(config_dirs: list[Path]) -> dict[str, set[str]]:
    """Each config key, and the words that it may be set to."""
    import yaml

    from hedgeray.config.catalogue import groups, sweeps
    from hedgeray.model.backtest import TRUTH
    from hedgeray.model.presets import shipped

    def read(path: Path, group: str = "") -> Iterator[tuple[str, Any]]:
        with suppress(OSError, yaml.YAMLError):
            yield from _leaves(yaml.safe_load(path.read_bytes()), group)

    choices = groups(config_dirs)
    pairs = [*read(shipped("conf") / "config.yaml")]
    pairs += (pair for path in sweeps(()).values() for pair in read(path) if pair[0] == "study")
    for group, files in choices.items():
        pairs += (pair for path in files.values() for pair in read(path, group))
    settings: dict[str, set[str]] = {}
    for key, value in pairs:
        # These say what a file is, and are not for overrides.
        if key.rpartition(".")[2] not in ("defaults", "model", "_target_"):
            is_word = isinstance(value, str) and value.isidentifier()
            settings.setdefault(key, set()).update([value] if is_word else [])
            if key.startswith("asset."):
                settings[TRUTH + key.removeprefix("asset.")] = set()
    return settings | {group: set(files) for group, files in choices.items()}


def complete_sweep(context: click.Context, _: click.Parameter, typed: str) -> list[Any]:
    from hedgeray.config.catalogue import sweeps

    return _starting(sweeps(_config_dirs(context)), typed) or [CompletionItem(typed, type="file")]


def complete_config(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    from hedgeray.config.catalogue import configs

    return _starting(configs(_config_dirs(context)), typed)


def complete_override(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    settings = _settings(_config_dirs(context))
    key, equals, values = typed.partition("=")
    if equals:
        *chosen, last = values.split(",")
        left = settings.get(key, set()) - set(chosen)
        return _starting((typed.removesuffix(last) + word for word in left), typed)
    # One level at a time: `asset.` first, and then its fields.
    return _starting(
        (re.sub(rf"(?<=.{{{len(typed)}}}\.).*", "", f"{key}=") for key in settings), typed
    )
