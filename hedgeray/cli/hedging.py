"""What `hedgeray hedge` prints."""

import json
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hedgeray.api.cards import position_card
from hedgeray.api.position import hedge
from hedgeray.cli.arguments import print_notes
from hedgeray.config.catalogue import sweeps
from hedgeray.config.one_cell import OneCell, load_one_cell
from hedgeray.core.errors import CaveatWarning
from hedgeray.model.presets import shipped


def _names_a_sweep(word: str, config_dirs: Sequence[Path]) -> bool:
    """Any other word that is no override is refused as one, with what was likely meant."""
    is_yaml = word.endswith((".yaml", ".yml")) and "=" not in word
    return is_yaml or word in sweeps(config_dirs) or os.path.isfile(word)


def _one_cell(words: Sequence[str], config_dirs: Sequence[Path]) -> OneCell:
    if words and _names_a_sweep(words[0], config_dirs):
        return load_one_cell(words[0], words[1:], config_dirs)
    return load_one_cell(shipped("sweeps") / "cell.yaml", words, config_dirs)


def print_hedge(
    words: Sequence[str], config_dirs: Sequence[Path], form: str, state: dict[str, Any]
) -> None:
    """`words` are overrides, after a sweep if there is one."""
    cell = _one_cell(words, config_dirs)
    print_notes(cell.notes)
    with warnings.catch_warnings(action="ignore", category=CaveatWarning):
        held = hedge(cell.market, cell.target, cell.sim, **asdict(cell.decision), **state)
    card = position_card(held)
    print(json.dumps(asdict(held), indent=2) if form == "json" else card.tables())
    print(*card.doubts, card.footnote, sep="\n", file=sys.stderr)
