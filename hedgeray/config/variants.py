"""Split a sweep by its text: each choice of groups has a config of its own."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from hedgeray.config.catalogue import GROUPS
from hedgeray.config.compose import Composer
from hedgeray.config.defaults import Choices, Layer
from hedgeray.config.dotted import Config
from hedgeray.config.keys import DESIGN_KEYS, foreign_keys, replaced_by
from hedgeray.config.layout import Layout
from hedgeray.config.request import Request
from hedgeray.core.errors import InputError
from hedgeray.design.design import Columns

_MAX_VARIANTS = 10_000


@dataclass(frozen=True)
class Variant:
    """One choice of every key that is text, with the numbers that vary under it."""

    choices: Choices
    layers: list[Layer]
    config: Config
    factors: list[Columns]


def compose_variants(composer: Composer, request: Request, layout: Layout) -> Iterator[Variant]:
    """One at a time, so that a refusal points at the files of the variant in hand."""
    branches = [factor.branches() for factor in layout.factors(request.rules)]
    if math.prod(map(len, branches)) > _MAX_VARIANTS:
        raise InputError(f"A sweep may have {_MAX_VARIANTS:,} choices of config groups.")
    study = request.study
    passed_over = {*DESIGN_KEYS, *foreign_keys(study), *replaced_by(layout.config_changes, study)}
    for combination in itertools.product(*branches):
        words = {key: word for branch in combination for key, word in branch.words.items()}
        composed = composer.compose({group: words[group] for group in GROUPS if group in words})
        config = {key: value for key, value in composed.values.items() if key not in passed_over}
        config |= layout.config_changes
        config |= {key: word for key, word in words.items() if key not in GROUPS}
        factors: list[Columns] = [branch.numbers for branch in combination]
        yield Variant(composed.choices, composed.layers, config, factors)
