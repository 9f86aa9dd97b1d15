"""How a sweep's own axes, its cases and the user's overrides combine."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.types import IntervalSweep

from hedgeray.config.compose import GROUPS, flatten
from hedgeray.config.factors import Factor, Sample, listed, sampled, zipped
from hedgeray.config.grammar import Setting, given, setting_of
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameter
from hedgeray.studies.study import Study

Case = dict[str, Any]
_MAX_CASES = 1_000_000


@dataclass(frozen=True)
class Layout:
    axes: dict[str, Setting]
    """Pinned keys are axes with one value."""
    zips: list[list[str]]
    cases: list[Case]
    sample: Sample
    late: dict[str, str | None]
    """What replaces the config's own values once the groups are chosen: interpolations, and
    nothing at all for a key whose axis has a null."""

    def factors(self, rules: Mapping[str, Parameter]) -> list[Factor]:
        intervals = [axis for axis in self.axes.values() if _is_interval(axis)]
        taken = {*itertools.chain(*self.zips), *(axis.key for axis in intervals)}
        sets = [*self.zips, *([key] for key in self.axes if key not in taken)]
        return [
            *([listed(self.cases, rules)] if self.cases else []),
            *(zipped([self.axes[key] for key in keys], rules) for keys in sets),
            *([sampled(intervals, self.sample, rules)] if intervals else []),
        ]

    def described(self) -> Iterator[tuple[str, str]]:
        """Each key that varies, and how."""
        for key in dict.fromkeys(itertools.chain(*self.cases)):
            yield key, f"from {len(self.cases):,} cases"
        leaders = {key: keys[0] for keys in self.zips for key in keys[1:]}
        for key, axis in self.axes.items():
            if _is_interval(axis):
                sample = self.sample
                yield (
                    key,
                    f"{axis.text}, {sample.count:,} {sample.method} points, seed {sample.seed}",
                )
            elif len(axis.values) > 1:
                yield key, axis.text + (f", zipped with {leaders[key]}" if key in leaders else "")


def _is_interval(setting: Setting) -> bool:
    return isinstance(setting.values, IntervalSweep)


def _is_interpolation(setting: Setting) -> bool:
    values = setting.values
    return isinstance(values, list) and len(values) == 1 and "${" in str(values[0])


def _has_null(setting: Setting) -> bool:
    return isinstance(setting.values, list) and None in setting.values


def replaced_by(keys: Collection[str], study: Study) -> set[str]:
    """The keys that lose their axes when these are given. `target=` replaces any target."""
    given = {"target.ratio" if key == "target" else key for key in keys}
    return {*keys, *(key for keys in study.alternatives if given & {*keys} for key in keys)}


def read_cases(cases: Any) -> list[Case]:
    """A case with a list or range of its own stands for one case for each value."""
    if not isinstance(cases, list) or not all(isinstance(case, Mapping) for case in cases):
        raise InputError("cases must be a list such as [{car: sport, asset.x0: 40}, ...].")
    expanded: list[Case] = []
    for case in cases:
        settings = [setting_of(key, value) for key, value in flatten(case)]
        for setting in settings:
            if not isinstance(setting.values, Sized) or len(setting.values) == 0:
                raise InputError(f"{setting.key}={setting.text}: a case needs values or a range.")
        if len(expanded) + math.prod(len(setting.values) for setting in settings) > _MAX_CASES:
            raise InputError(f"There are over {_MAX_CASES:,} cases. Move what they share to axes.")
        keys, rows = [s.key for s in settings], itertools.product(*(s.values for s in settings))
        expanded += (dict(zip(keys, row, strict=True)) for row in rows)
    return expanded


def _read_zips(zips: Any, axes: Mapping[str, Setting]) -> list[list[str]]:
    """`zip` is a list of keys, or a list of such lists."""
    if isinstance(zips, list) and zips and all(isinstance(key, str) for key in zips):
        zips = [zips]
    if not isinstance(zips, list) or not all(isinstance(keys, list) and keys for keys in zips):
        raise InputError("zip must be a list of keys, such as [asset.kappa,asset.sigma].")
    keys = [str(key) for key in itertools.chain(*zips)]
    for key in keys:
        if key not in axes:
            raise InputError(f"zip: {unknown('axis', key, axes)}")
        if keys.count(key) > 1 or _is_interval(axes[key]):
            raise InputError(f"zip: {key} must be a list of values, and be zipped only once.")
    return list(zips)


def _rows_with(choice: Setting, column: Any) -> list[int] | None:
    """The rows whose group is among those chosen, or None if some choice is in no row."""
    lists = isinstance(choice.values, list) and isinstance(column, list)
    if choice.key not in GROUPS or not lists or any(word not in column for word in choice.values):
        return None
    return [row for row, word in enumerate(column) if word in choice.values]


def lay_out(
    own: dict[str, Setting],
    overrides: dict[str, Setting],
    zips: Any,
    cases: list[Case],
    sample: Sample,
    study: Study,
) -> Layout:
    """Overrides replace what the cases set, and both replace the sweep's own axes.

    A choice of groups that the cases or a zip already have picks those rows instead: `car=sport`
    must not give sport the values that were meant for another car.
    """
    own, overrides, zips = dict(own), dict(overrides), _read_zips(zips, own | overrides)
    for key, choice in list(overrides.items()):
        partners: list[str] = next((keys for keys in zips if key in keys), [])
        if rows := _rows_with(choice, [case.get(key) for case in cases]):
            cases = [cases[row] for row in rows]
            del overrides[key]
        elif (
            partners and own.keys() >= {*partners} and (rows := _rows_with(choice, own[key].values))
        ):
            for partner in (
                p for p in partners if len(own[p].values) == len(own[key].values) and p != key
            ):
                own[partner] = given(partner, [own[partner].values[row] for row in rows])
            overrides[key] = given(key, [own[key].values[row] for row in rows])
    overridden = replaced_by(overrides, study)
    cases = [{key: value for key, value in case.items() if key not in overridden} for case in cases]
    dropped = replaced_by([*overrides, *itertools.chain(*cases)], study) - overrides.keys()
    kept = {k: s for k, s in (own | overrides).items() if k not in dropped and s.values is not None}
    late = {key: setting.values[0] for key, setting in kept.items() if _is_interpolation(setting)}
    axes = {key: setting for key, setting in kept.items() if key not in late}
    late |= {key: None for key, axis in axes.items() if _has_null(axis)}
    zips = [remaining for keys in zips if (remaining := [key for key in keys if key in axes])]
    return Layout(axes, zips, cases, sample, late)
