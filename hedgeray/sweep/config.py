"""From a sweep's name and its overrides to a checked design."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob

from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import TRUTH
from hedgeray.model.decision import Decision
from hedgeray.model.errors import InputError, unknown
from hedgeray.model.parameters import Parameter
from hedgeray.studies import STUDIES
from hedgeray.studies.general import GENERAL, general_study
from hedgeray.studies.study import Study
from hedgeray.sweep.blocks import BlockMaker, Choices, groups_of
from hedgeray.sweep.compose import GROUPS, Composer, find_sweep
from hedgeray.sweep.design import MAX_CELLS, Block, Design
from hedgeray.sweep.factors import Factor, Sample
from hedgeray.sweep.grammar import Setting, parse, setting_of
from hedgeray.sweep.layout import lay_out, read_cases, replaced_by
from hedgeray.sweep.plugins import (
    ANY_NUMBER,
    PLUGGED,
    TARGET_KEYS,
    PluginBlockMaker,
    Plugins,
    is_plugged,
)
from hedgeray.sweep.targets import users_modules

Maker = Callable[[Mapping[str, Any], Choices], BlockMaker]
Overrides = Sequence[str] | Mapping[str, Any]
_TEXT_KEYS = (*GROUPS, "sim.engine", *TARGET_KEYS)
_DESIGN_KEYS = ("study", "zip", "cases", "sample.method", "sample.count", "sample.seed")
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


def _rules(study: Study) -> dict[str, Parameter]:
    groups = groups_of(study, *ASSET_MODELS.values())
    return {
        group.prefix + name: rule for group in groups for name, rule in group.declared().items()
    }


def _check_key(key: str, rules: Mapping[str, Parameter], text: str) -> None:
    known = (*rules, *_TEXT_KEYS)
    if key in known:
        return
    if others := [other.name for other in STUDIES.values() if key in _rules(other)]:
        have = "study has" if len(others) == 1 else "studies have"
        raise InputError(f"{key}={text}: only the {' and '.join(others)} {have} this key.")
    raise InputError(f"{key}={text}: {unknown('key', key, (*known, *_DESIGN_KEYS))}")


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
    foreign = {key for other in STUDIES.values() for key in _rules(other)} - _rules(study).keys()
    dropped = {*_DESIGN_KEYS, *replaced_by(late, study)}
    dropped |= {
        key for key in foreign if study is not GENERAL or not key.startswith(Decision.prefix)
    }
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
        used.update(own.rules, _TEXT_KEYS if block.labels.car else {*_TEXT_KEYS} - {"car"})
    blocks, configs = zip(*made.values(), strict=True)
    return Design(study.name, blocks), list(configs), used


def _check_design(design: Design, keys: set[str], used: set[str]) -> None:
    """Refuse keys that no block has a use for, and a sweep that is too large."""
    for key in sorted(keys - used):
        group = "asset" if key.startswith(("asset.", TRUTH)) else "payoff"
        names = " or ".join(sorted({str(getattr(block.labels, group)) for block in design.blocks}))
        if key == "car":
            raise InputError(f"payoff={names} has market sizes of its own, and uses no car.")
        if group == "payoff":
            own = (field for field in used if field.startswith(("car.", *PLUGGED)) and "." in field)
            raise InputError(f"For payoff={names}: {unknown('key', key, {*own} - {*TARGET_KEYS})}")
        fields = ", ".join(sorted(field for field in used if field.startswith("asset.")))
        raise InputError(f"{key} is not a key of asset={names}, which has {fields}.")
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")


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
    sweep: str | os.PathLike[str], overrides: Overrides = (), config_dirs: Sequence[Path] = ()
) -> Sweep:
    """Compose a sweep, apply its overrides, and refuse it if any cell would be invalid."""
    path = find_sweep(os.fspath(sweep), config_dirs)
    composer, given = Composer(path, config_dirs), _read_overrides(overrides)
    config, groups = composer.compose({})
    name, zips, cases, method, count, seed = (_design_value(k, config, given) for k in _DESIGN_KEYS)
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown("study", name, STUDIES)
    sample = Sample(method=method, count=count, seed=seed)
    written = {k.removeprefix("axes."): v for k, v in config.items() if k.startswith("axes.")}
    own = {key: setting_of(key, value) for key, value in written.items() if value is not None}
    cases = read_cases(cases)
    keys = {*own, *given, *itertools.chain(*cases)}
    study, rules = STUDIES[name], _rules(STUDIES[name])
    if any(map(is_plugged, (*keys, *config, *(group for group in groups if groups[group])))):
        if name != GENERAL.name:
            raise InputError(f"study={name} is for the main model, with no payoff or demand.")
        # Only each block's own payoff knows these keys, and checks them.
        later = (key for key in keys if is_plugged(key) or key.startswith(Decision.prefix))
        study = GENERAL
        rules = _rules(study) | {key: ANY_NUMBER for key in later if key not in _TEXT_KEYS}
    for setting in (*own.values(), *given.values()):
        _check_key(setting.key, rules, setting.text)
    for key, value in dict(itertools.chain(*(case.items() for case in cases))).items():
        _check_key(key, rules, str(value))
    own, given = ({k: _expand_glob(s, composer) for k, s in some.items()} for some in (own, given))
    layout = lay_out(own, given, zips, cases, sample, study)

    make = partial(_make_blocks, composer, study, layout.factors(rules), layout.late)
    if study is GENERAL:
        plugins = Plugins(_code_folders(path, config_dirs), keys)
        with users_modules(plugins.folders):
            design, configs, used = make(partial(PluginBlockMaker, shared=plugins))
            _check_design(
                design, {*given, *itertools.chain(*cases), *filter(is_plugged, own)}, used
            )
        study = general_study(plugins.forms)
        plugins.check_code()
    else:
        design, configs, used = make(partial(BlockMaker, study))
        _check_design(design, {*given, *itertools.chain(*cases)}, used)
    varied = {key: text for key, text in layout.described() if key in used}
    return Sweep(path.stem, study, design, varied, configs)
