"""From a sweep's name and its overrides to a checked design."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob

from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.errors import InputError, unknown
from hedgeray.model.parameters import Parameter
from hedgeray.studies import STUDIES
from hedgeray.studies.study import Study
from hedgeray.sweep.blocks import BlockMaker, groups_of
from hedgeray.sweep.compose import GROUPS, Composer, find_sweep
from hedgeray.sweep.design import MAX_CELLS, Design
from hedgeray.sweep.factors import Factor, Sample
from hedgeray.sweep.grammar import Setting, parse, setting_of
from hedgeray.sweep.layout import lay_out, read_cases, replaced_by

Overrides = Sequence[str] | Mapping[str, Any]
_TEXT_KEYS = (*GROUPS, "sim.engine")
_DESIGN_KEYS = ("study", "zip", "cases", "sample.method", "sample.count", "sample.seed")
_MAX_BLOCKS = 10_000


@dataclass(frozen=True)
class Sweep:
    """A sweep that is ready to run."""

    name: str
    design: Design
    axes: dict[str, str]
    """What varies, as the user wrote it."""
    configs: list[dict[str, Any]]
    """Each block's resolved config, without the keys that vary."""

    @property
    def study(self) -> Study:
        return STUDIES[self.design.study]


def _rules(study: Study) -> dict[str, Parameter]:
    groups = groups_of(study, *ASSET_MODELS.values())
    return {
        group.prefix + name: rule for group in groups for name, rule in group.declared().items()
    }


def _check_key(key: str, study: Study, text: str) -> None:
    known = (*_rules(study), *_TEXT_KEYS)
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
    composer: Composer, study: Study, factors: list[Factor], late: Mapping[str, Any]
) -> tuple[Design, list[dict[str, Any]], set[str]]:
    """Compose once for each choice of text. Returns also the keys that some block could use."""
    choices = [list(factor.by_words()) for factor in factors]
    combinations = list(itertools.islice(itertools.product(*choices), _MAX_BLOCKS + 1))
    if len(combinations) > _MAX_BLOCKS:
        raise InputError(f"A sweep may have {_MAX_BLOCKS:,} choices of config groups.")
    foreign = {key for other in STUDIES.values() for key in _rules(other)} - _rules(study).keys()
    made, used = [], set[str]()
    for combination in combinations:
        words = {key: word for chosen, _ in combination for key, word in chosen.items()}
        config, groups = composer.compose({key: words.pop(key) for key in GROUPS if key in words})
        dropped = {*_DESIGN_KEYS, *foreign, *replaced_by(late)}
        kept = {k: v for k, v in config.items() if k not in dropped and not k.startswith("axes.")}
        maker = BlockMaker(study, {**kept, **late, **words}, groups)
        made.append(maker.make([numbers for _, numbers in combination]))
        used.update(maker.rules)
    return Design(study.name, tuple(block for block, _ in made)), [c for _, c in made], used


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
    config, _ = composer.compose({})
    name, zips, cases, method, count, seed = (_design_value(k, config, given) for k in _DESIGN_KEYS)
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown("study", name, STUDIES)
    study, sample = STUDIES[name], Sample(method=method, count=count, seed=seed)
    written = {k.removeprefix("axes."): v for k, v in config.items() if k.startswith("axes.")}
    own = {key: setting_of(key, value) for key, value in written.items() if value is not None}
    cases = read_cases(cases)
    for setting in (*own.values(), *given.values()):
        _check_key(setting.key, study, setting.text)
    for key, value in dict(itertools.chain(*(case.items() for case in cases))).items():
        _check_key(key, study, str(value))
    own, given = ({k: _expand_glob(s, composer) for k, s in some.items()} for some in (own, given))
    layout = lay_out(own, given, zips, cases, sample)

    design, configs, used = _make_blocks(
        composer, study, layout.factors(_rules(study)), layout.late
    )
    for key in {*given, *itertools.chain(*cases)} - used - set(_TEXT_KEYS):
        models = " or ".join(sorted({block.labels.asset for block in design.blocks}))
        fields = ", ".join(sorted(field for field in used if field.startswith("asset.")))
        raise InputError(f"{key} is not a key of asset={models}, which has {fields}.")
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")
    varied = {key: text for key, text in layout.described() if key in (*used, *_TEXT_KEYS)}
    return Sweep(path.stem, design, varied, configs)
