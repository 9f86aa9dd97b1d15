"""What a user asks for: a sweep's own axes, zips and cases, and the overrides on top of them."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from hedgeray.config.advice.mending import as_typed, mend_number
from hedgeray.config.advice.values import check_axis, check_not_text
from hedgeray.config.compose import Composer, Composition
from hedgeray.config.dotted import Config, flatten
from hedgeray.config.grammar import Dropped, Pattern, Setting, setting_of
from hedgeray.config.keys import DESIGN_KEYS, check_key, rules_for, study_for
from hedgeray.core.errors import InputError, unknown
from hedgeray.design.factors import Axis, Case, Rules
from hedgeray.design.sampling import Distribution, Sample
from hedgeray.studies.study import Study

_MAX_CASES = 1_000_000


@dataclass(frozen=True)
class Request:
    """Its keys are all known, and its patterns have become axes. Its values are not yet checked."""

    base: Composition
    """The config with the sweep's own choice of groups."""
    study: Study
    rules: Rules
    own: dict[str, Setting]
    """The axes of the sweep's files."""
    overrides: dict[str, Setting]
    zips: list[list[str]]
    cases: list[Case]
    cases_are_overrides: bool
    sample: Sample


def _by_key(settings: Iterable[Setting]) -> dict[str, Setting]:
    return {setting.key: setting for setting in settings}


def _design_value(setting: Setting) -> object:
    """What an override gives to a key that shapes the design."""
    takes_a_list = setting.key in ("zip", "cases")
    if takes_a_list and isinstance(setting, Dropped):
        return []
    if takes_a_list and isinstance(setting, Axis):
        return list(setting.values)
    if isinstance(setting, Axis) and len(setting.values) == 1:
        return setting.values[0]
    problem = "it takes a list." if takes_a_list else "it takes one value."
    if mended := mend_number(setting.key, setting.text):
        problem += f" {mended.rules} Write {as_typed(setting.key, mended.text)}."
    raise InputError(f"{setting.key}={setting.text}: {problem}", key=setting.key)


def _design_values(config: Config, overrides: Mapping[str, Setting]) -> Config:
    return {
        key: _design_value(overrides[key]) if key in overrides else config[key]
        for key in DESIGN_KEYS
    }


def _read_case(case: Mapping[str, object]) -> list[Axis]:
    axes = []
    for key, value in flatten(case).items():
        setting = setting_of(key, value)
        if not isinstance(setting, Axis) or len(setting.values) == 0:
            raise InputError(f"{key}={setting.text}: a case needs values or a range.", key=key)
        axes.append(setting)
    return axes


def _read_cases(cases: object) -> list[list[Axis]]:
    if not isinstance(cases, list) or not all(isinstance(case, Mapping) for case in cases):
        message = "cases must be a list such as [{car: sport, asset.x0: 40}, ...]."
        raise InputError(message, key="cases")
    return [_read_case(case) for case in cases]


def _expand_cases(written: list[list[Axis]]) -> list[Case]:
    """A case with a list or range of its own stands for one case for each value."""
    count = sum(math.prod(len(axis.values) for axis in axes) for axes in written)
    if count > _MAX_CASES:
        message = f"There are over {_MAX_CASES:,} cases. Move what they share to axes."
        raise InputError(message, key="cases")
    cases: list[Case] = []
    for axes in written:
        keys = [axis.key for axis in axes]
        for row in itertools.product(*(axis.values for axis in axes)):
            cases.append(dict(zip(keys, row, strict=True)))
    return cases


def _read_zips(zips: object, axes: Mapping[str, Setting]) -> list[list[str]]:
    """`zip` is a list of keys, or a list of such lists."""
    if isinstance(zips, list) and zips and all(isinstance(key, str) for key in zips):
        zips = [zips]
    if not isinstance(zips, list) or not all(isinstance(keys, list) and keys for keys in zips):
        message = "zip must be a list of keys, such as [asset.kappa,asset.sigma]."
        raise InputError(message, key="zip")
    zipped = [str(key) for keys in zips for key in keys]
    for key in zipped:
        if key not in axes:
            raise InputError(f"zip: {unknown('axis', key, axes)}", key="zip")
        if zipped.count(key) > 1 or isinstance(axes[key], Distribution):
            message = f"zip: {key} must be a list of values, and be zipped only once."
            raise InputError(message, key="zip")
    return zips


def _match_patterns(settings: Iterable[Setting], composer: Composer) -> dict[str, Setting]:
    matched = _by_key(settings)
    for key, setting in matched.items():
        if isinstance(setting, Pattern):
            matched[key] = Axis(key, setting.text, [*setting.select(composer.options(key))])
    return matched


def _configured_keys(base: Composition) -> list[str]:
    chosen_groups = [group for group, choice in base.choices.items() if choice]
    return [*base.values, *chosen_groups]


def read_request(composer: Composer, overrides: Mapping[str, Setting]) -> Request:
    base = composer.compose({})
    design = _design_values(base.values, overrides)
    for key in ("sample.count", "sample.seed"):
        check_not_text(key, design[key])
    sample = Sample(
        method=design["sample.method"], count=design["sample.count"], seed=design["sample.seed"]
    )
    own = [setting_of(key, value) for key, value in base.axes.items() if value is not None]
    given = [setting for key, setting in overrides.items() if key not in DESIGN_KEYS]
    cases = _read_cases(design["cases"])

    settings = [*own, *given, *itertools.chain.from_iterable(cases)]
    keys = {setting.key for setting in settings}
    study = study_for(design["study"], [*keys, *_configured_keys(base)])
    rules = rules_for(study, keys)
    for setting in settings:
        check_key(setting.key, setting.text, study, rules, base.values)
    # What an override replaces may be as wrong as it likes.
    for setting in (*given, *(each for each in settings if each.key not in overrides)):
        if isinstance(setting, Axis) and setting.key in rules:
            check_axis(setting, rules[setting.key])

    return Request(
        base=base,
        study=study,
        rules=rules,
        own=_match_patterns(own, composer),
        overrides=_match_patterns(given, composer),
        zips=_read_zips(design["zip"], _by_key([*own, *given])),
        cases=_expand_cases(cases),
        cases_are_overrides="cases" in overrides,
        sample=sample,
    )
