"""From a sweep's name and its overrides to a checked design."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob

from hedgeray.config.blocks import BlockMaker, Choices
from hedgeray.config.compose import GROUPS, Composer, find_sweep
from hedgeray.config.factors import Factor, Sample
from hedgeray.config.grammar import Setting, parse, setting_of
from hedgeray.config.keys import (
    DESIGN_KEYS,
    TEXT_KEYS,
    check_design,
    check_key,
    foreign_keys,
    rules_for,
    study_for,
)
from hedgeray.config.layout import lay_out, read_cases, replaced_by
from hedgeray.config.plugins import (
    PLUGGED,
    PluginBlockMaker,
    Plugins,
    is_plugged,
)
from hedgeray.config.reading import pointing_at
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError
from hedgeray.design.design import Block, Design
from hedgeray.payoffs.usercode.importing import users_modules
from hedgeray.studies.general import ANY_PAYOFF, general_study
from hedgeray.studies.study import Study

Maker = Callable[[Mapping[str, Any], Choices], BlockMaker]
Overrides = Sequence[str] | Mapping[str, Any]
_MAX_BLOCKS = 10_000


@dataclass(frozen=True)
class Sweep:
    """A sweep that is ready to run."""

    name: str
    study: Study
    design: Design
    axes: dict[str, str]
    """What varies, as the user wrote it."""
    configs: list[dict[str, Any]]
    """Each block's resolved config, without the keys that vary."""


def _design_value(key: str, config: Mapping[str, Any], given: dict[str, Setting]) -> Any:
    """A key that shapes the design, and so cannot be an axis of it."""
    if key not in given:
        return config[key]
    setting = given.pop(key)
    if key in ("zip", "cases"):
        return setting.values or []
    if not isinstance(setting.values, list) or len(setting.values) != 1:
        raise InputError(f"{key}={setting.text}: it takes one value.")
    return setting.values[0]


def _expand_glob(setting: Setting, composer: Composer) -> Setting:
    if not isinstance(setting.values, Glob):
        return setting
    return replace(setting, values=setting.values.filter(composer.options(setting.key)))


def _make_blocks(
    composer: Composer, study: Study, factors: list[Factor], late: Mapping[str, Any], maker: Maker
) -> tuple[Design, list[dict[str, Any]], set[str]]:
    """Compose once for each choice of text. Returns also the keys that some block could use."""
    choices = [list(factor.by_words()) for factor in factors]
    combinations = list(itertools.islice(itertools.product(*choices), _MAX_BLOCKS + 1))
    if len(combinations) > _MAX_BLOCKS:
        raise InputError(f"A sweep may have {_MAX_BLOCKS:,} choices of config groups.")
    dropped = {*DESIGN_KEYS, *foreign_keys(study), *replaced_by(late, study)}
    made, used = dict[object, tuple[Block, dict[str, Any]]](), set[str]()
    for combination in combinations:
        words = {key: word for chosen, _ in combination for key, word in chosen.items()}
        config, groups = composer.compose({key: words.pop(key) for key in GROUPS if key in words})
        kept = {k: v for k, v in config.items() if k not in dropped and not k.startswith("axes.")}
        own = maker({**kept, **late, **words}, groups)
        block, shown = own.make([numbers for _, numbers in combination])
        # A payoff that uses no car has the same block for each of a sweep's cars.
        same = Design(study.name, (block,)).to_bytes() if block.labels.car is None else len(made)
        made.setdefault(same, (block, shown))
        used.update(own.rules, TEXT_KEYS if block.labels.car else {*TEXT_KEYS} - {"car"})
    blocks, configs = zip(*made.values(), strict=True)
    return Design(study.name, blocks), list(configs), used


def _code_folders(sweep: Path, config_dirs: Sequence[Path]) -> list[Path]:
    """Where a user's Python file may lie: beside any config that could name it, or here."""
    homes = [sweep.parent, *config_dirs]
    return [*homes, *(home / group for home in homes for group in PLUGGED), Path()]


def _read_overrides(overrides: Overrides) -> dict[str, Setting]:
    if isinstance(overrides, Mapping):
        return {key: setting_of(key, value) for key, value in overrides.items()}
    texts = [overrides] if isinstance(overrides, str) else overrides
    return {setting.key: setting for setting in map(parse, texts)}


def load_sweep(
    sweep: PathLike, overrides: Overrides = (), config_dirs: Sequence[Path] = ()
) -> Sweep:
    """Compose a sweep, apply its overrides, and refuse it if any cell would be invalid."""
    path = find_sweep(os.fspath(sweep), config_dirs)
    composer, given = Composer(path, config_dirs), _read_overrides(overrides)
    with pointing_at(composer.places, {*given}):
        return _load(path, composer, given, config_dirs)


def _load(
    path: Path, composer: Composer, given: dict[str, Setting], config_dirs: Sequence[Path]
) -> Sweep:
    config, groups = composer.compose({})
    name, zips, cases, method, count, seed = (_design_value(k, config, given) for k in DESIGN_KEYS)
    sample = Sample(method=method, count=count, seed=seed)
    written = {k.removeprefix("axes."): v for k, v in config.items() if k.startswith("axes.")}
    own = {key: setting_of(key, value) for key, value in written.items() if value is not None}
    cases = read_cases(cases)
    keys = {*own, *given, *itertools.chain(*cases)}
    study = study_for(name, [*keys, *config, *(group for group in groups if groups[group])])
    rules = rules_for(study, keys)
    for setting in (*own.values(), *given.values()):
        check_key(setting.key, rules, setting.text)
    for key, value in dict(itertools.chain(*(case.items() for case in cases))).items():
        check_key(key, rules, str(value))
    own, given = ({k: _expand_glob(s, composer) for k, s in some.items()} for some in (own, given))
    layout = lay_out(own, given, zips, cases, sample, study)

    make = partial(_make_blocks, composer, study, layout.factors(rules), layout.late)
    if study is ANY_PAYOFF:
        plugins = Plugins(_code_folders(path, config_dirs), keys)
        with users_modules(plugins.folders):
            design, configs, used = make(partial(PluginBlockMaker, shared=plugins))
    else:
        design, configs, used = make(partial(BlockMaker, study))
    check_design(design, {*given, *itertools.chain(*cases), *filter(is_plugged, own)}, used)
    if study is ANY_PAYOFF:
        study = general_study(plugins.forms)
        plugins.check_code()
    varied = {key: text for key, text in layout.described() if key in used}
    return Sweep(path.stem, study, design, varied, configs)
