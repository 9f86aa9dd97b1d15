"""From a sweep's name and its overrides to a checked design."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob, IntervalSweep

from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.errors import InputError, unknown
from hedgeray.model.parameters import Parameter
from hedgeray.studies import STUDIES
from hedgeray.studies.study import Study
from hedgeray.sweep.blocks import BlockMaker, groups_of
from hedgeray.sweep.compose import ALTERNATIVES, GROUPS, Composer, find_sweep, flatten
from hedgeray.sweep.design import MAX_CELLS, Design
from hedgeray.sweep.factors import Factor, Sample, listed, sampled, zipped
from hedgeray.sweep.grammar import Setting, parse, setting_of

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
    for other in STUDIES.values():
        if key in _rules(other):
            raise InputError(f"{key}={text}: only the {other.name} study has this key.")
    raise InputError(f"{key}={text}: {unknown('key', key, (*known, *_DESIGN_KEYS))}")


def _replaced_by(keys: Iterable[str]) -> set[str]:
    """The keys that lose their axes when these are given. `target=` replaces any target."""
    sets = (ALTERNATIVES.get("target.ratio" if key == "target" else key, ()) for key in keys)
    return {*keys, *itertools.chain(*sets)}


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


def _cases(cases: Any, study: Study, replaced: set[str]) -> list[dict[str, Any]]:
    if not isinstance(cases, list) or not all(isinstance(case, Mapping) for case in cases):
        raise InputError("cases must be a list such as [{car: sport, asset.x0: 40}, ...].")
    flat = [dict(flatten(case)) for case in cases]
    for key, value in dict(itertools.chain(*(case.items() for case in flat))).items():
        _check_key(key, study, str(value))
    return [{key: value for key, value in case.items() if key not in replaced} for case in flat]


def _zips(zips: Any, axes: Mapping[str, Setting]) -> list[list[str]]:
    """`zip` is a list of keys, or a list of such lists."""
    if isinstance(zips, list) and zips and all(isinstance(key, str) for key in zips):
        zips = [zips]
    if not isinstance(zips, list) or not all(isinstance(keys, list) and keys for keys in zips):
        raise InputError("zip must be a list of keys, such as [asset.kappa,asset.sigma].")
    keys = [str(key) for key in itertools.chain(*zips)]
    for key in keys:
        if key not in axes:
            raise InputError(f"zip: {unknown('axis', key, axes)}")
        if keys.count(key) > 1 or isinstance(axes[key].values, IntervalSweep):
            raise InputError(f"zip: {key} must be a list of values, and be zipped only once.")
    return list(zips)


def _factors(
    axes: Mapping[str, Setting],
    zips: list[list[str]],
    sample: Sample,
    rules: Mapping[str, Parameter],
) -> list[Factor]:
    intervals = [axis for axis in axes.values() if isinstance(axis.values, IntervalSweep)]
    taken = {*itertools.chain(*zips), *(axis.key for axis in intervals)}
    sets = [*zips, *([key] for key in axes if key not in taken)]
    factors = [zipped([axes[key] for key in keys], rules) for keys in sets]
    return factors + ([sampled(intervals, sample, rules)] if intervals else [])


def _expand_glob(setting: Setting, composer: Composer) -> Setting:
    if not isinstance(setting.values, Glob):
        return setting
    return replace(setting, values=setting.values.filter(composer.options(setting.key)))


def _is_interpolation(setting: Setting) -> bool:
    values = setting.values
    return isinstance(values, list) and len(values) == 1 and "${" in str(values[0])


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
        dropped = {*_DESIGN_KEYS, *foreign, *_replaced_by(late)}
        kept = {k: v for k, v in config.items() if k not in dropped and not k.startswith("axes.")}
        maker = BlockMaker(study, {**kept, **late, **words}, groups)
        made.append(maker.make([numbers for _, numbers in combination]))
        used.update(maker.rules)
    return Design(study.name, tuple(block for block, _ in made)), [c for _, c in made], used


def load_sweep(
    sweep: str | os.PathLike[str], overrides: Overrides = (), config_dirs: Sequence[Path] = ()
) -> Sweep:
    """Compose a sweep, apply its overrides, and refuse it if any cell would be invalid."""
    path = find_sweep(os.fspath(sweep), config_dirs)
    composer = Composer(path, config_dirs)
    config, _ = composer.compose({})
    if isinstance(overrides, Mapping):
        given = {key: setting_of(key, value) for key, value in overrides.items()}
    else:
        texts = [overrides] if isinstance(overrides, str) else overrides
        given = {setting.key: setting for setting in map(parse, texts)}
    name, zips, cases, method, count, seed = (_design_value(k, config, given) for k in _DESIGN_KEYS)
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown("study", name, STUDIES)
    study, sample = STUDIES[name], Sample(method=method, count=count, seed=seed)

    own = {
        key[5:]: setting_of(key[5:], v)
        for key, v in config.items()
        if key.startswith("axes.") and v is not None
    }
    for setting in (*own.values(), *given.values()):
        _check_key(setting.key, study, setting.text)
    # Overrides replace what the cases set, and both replace the sweep's own axes.
    cases = _cases(cases, study, _replaced_by(given))
    replaced = _replaced_by([*given, *itertools.chain(*cases)]) - given.keys()
    merged = {
        key: s for key, s in (own | given).items() if key not in replaced and s.values is not None
    }
    late = {key: s.values[0] for key, s in merged.items() if _is_interpolation(s)}
    axes = {key: _expand_glob(s, composer) for key, s in merged.items() if key not in late}
    zips = _zips(zips, axes)

    factors = [listed(cases, _rules(study))] if cases else []
    factors += _factors(axes, zips, sample, _rules(study))
    design, configs, used = _make_blocks(composer, study, factors, late)
    for key in {*given, *itertools.chain(*cases)} - used - set(_TEXT_KEYS):
        models = " or ".join(sorted({block.labels.asset for block in design.blocks}))
        fields = ", ".join(sorted(field for field in used if field.startswith("asset.")))
        raise InputError(f"{key} is not a key of asset={models}, which has {fields}.")
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")

    varied = {
        key: axis.text
        for key, axis in axes.items()
        if key in (*used, *_TEXT_KEYS)
        and (isinstance(axis.values, IntervalSweep) or len(axis.values) > 1)
    }
    varied |= {key: f"from {len(cases)} cases" for key in itertools.chain(*cases)}
    for keys in zips:
        varied |= {
            key: f"{varied[key]}, zipped with {keys[0]}" for key in keys[1:] if key in varied
        }
    for key in (
        key for key in varied if key in axes and isinstance(axes[key].values, IntervalSweep)
    ):
        varied[key] += f", {sample.count} {sample.method} points with seed {sample.seed}"
    return Sweep(path.stem, design, varied, configs)
