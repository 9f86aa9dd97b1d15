"""How a sweep's own axes, its cases and the user's overrides combine into factors.

Overrides replace what the cases set, and both replace the sweep's own axes. But a choice of group
that the cases or a zip already have picks those rows instead: `car=sport` must not give sport the
values that were meant for another car.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hedgeray.config.catalogue import GROUPS
from hedgeray.config.dotted import Config
from hedgeray.config.grammar import Setting, axis_of
from hedgeray.config.keys import replaced_by
from hedgeray.config.request import Request
from hedgeray.design.factors import Axis, Case, Factor, Rules, keys_of, tabulate_cases, zip_axes
from hedgeray.design.sampling import Distribution, Sample


@dataclass(frozen=True)
class Layout:
    """What is left to vary, once the overrides have been applied."""

    axes: dict[str, Axis | Distribution]
    """Pinned keys are axes with one value."""
    zips: list[list[Axis]]
    cases: list[Case]
    sample: Sample
    config_changes: Config
    """What replaces the config's own values, whichever groups are chosen."""

    def factors(self, rules: Rules) -> list[Factor]:
        """The cases, each zip, each other axis, and the sample."""
        listed = [axis for axis in self.axes.values() if isinstance(axis, Axis)]
        sampled = [axis for axis in self.axes.values() if isinstance(axis, Distribution)]
        zipped = {axis.key for axes in self.zips for axis in axes}
        factors = []
        if self.cases:
            factors.append(tabulate_cases(self.cases, rules))
        factors += [zip_axes(axes, rules) for axes in self.zips]
        factors += [zip_axes([axis], rules) for axis in listed if axis.key not in zipped]
        if sampled:
            factors.append(self.sample.draw(sampled, rules))
        return factors

    def describe(self) -> dict[str, str]:
        """Each key that varies, and how."""
        how = dict.fromkeys(keys_of(self.cases), f"from {len(self.cases):,} cases")
        for key, axis in self.axes.items():
            if isinstance(axis, Distribution):
                how[key] = f"{axis.text}, {self.sample}"
            elif len(axis.values) > 1:
                how[key] = axis.text
        for leader, *followers in self.zips:
            for follower in followers:
                if follower.key in how:
                    how[follower.key] += f", zipped with {leader.key}"
        return how


def _rows_with(choice: Axis, column: Sequence[object]) -> list[int]:
    """The rows that have one of the chosen words. There are none unless each word has a row."""
    chosen = list(choice.values)
    if any(word not in column for word in chosen):
        return []
    return [row for row, word in enumerate(column) if word in chosen]


def _pick_cases(request: Request, choice: Axis) -> Request | None:
    rows = _rows_with(choice, [case.get(choice.key) for case in request.cases])
    if not rows:
        return None
    others = {key: setting for key, setting in request.overrides.items() if key != choice.key}
    return replace(request, cases=[request.cases[row] for row in rows], overrides=others)


def _take_rows(axis: Axis, rows: list[int]) -> Axis:
    return axis_of(axis.key, [axis.values[row] for row in rows])


def _pick_zipped_rows(request: Request, choice: Axis) -> Request | None:
    zipped = next((keys for keys in request.zips if choice.key in keys), [])
    if not zipped or any(key not in request.own for key in zipped):
        return None
    column = request.own[choice.key]
    if not isinstance(column, Axis):
        return None
    rows = _rows_with(choice, list(column.values))
    if not rows:
        return None
    own = dict(request.own)
    for key in zipped:
        axis = own[key]
        if isinstance(axis, Axis) and len(axis.values) == len(column.values):
            own[key] = _take_rows(axis, rows)
    return replace(request, own=own, overrides=request.overrides | {choice.key: own[choice.key]})


def _pick_rows(request: Request) -> Request:
    """Keep the cases, or else the zipped rows, that have the groups which the overrides choose."""
    for choice in list(request.overrides.values()):
        if choice.key in GROUPS and isinstance(choice, Axis):
            request = _pick_cases(request, choice) or _pick_zipped_rows(request, choice) or request
    return request


def _cases_left(request: Request) -> list[Case]:
    """The cases, without the keys that overrides replace."""
    replaced = replaced_by(request.overrides, request.study)
    return [
        {key: value for key, value in case.items() if key not in replaced} for case in request.cases
    ]


def _axes_left(request: Request, cases: list[Case]) -> dict[str, Axis | Distribution]:
    """The overrides, and those of the sweep's own axes that nothing replaces."""
    replaced = replaced_by([*request.overrides, *keys_of(cases)], request.study)
    left = {}
    for key, setting in (request.own | request.overrides).items():
        stays = key in request.overrides or key not in replaced
        if stays and isinstance(setting, Axis | Distribution):
            left[key] = setting
    return left


def _listed_values(setting: Setting) -> list[object]:
    """The values that were written out one by one, and so may be other than numbers."""
    if isinstance(setting, Axis) and isinstance(setting.values, list):
        return setting.values
    return []


def lay_out(request: Request) -> Layout:
    request = _pick_rows(request)
    cases = _cases_left(request)
    axes: dict[str, Axis | Distribution] = {}
    config_changes: Config = {}
    for key, axis in _axes_left(request, cases).items():
        values = _listed_values(axis)
        if len(values) == 1 and "${" in str(values[0]):
            # An interpolation has a value only once the groups are chosen.
            config_changes[key] = values[0]
            continue
        axes[key] = axis
        if None in values:
            # A null on an axis must stay null, and not take the config's value.
            config_changes[key] = None
    listed = {key: axis for key, axis in axes.items() if isinstance(axis, Axis)}
    zips = [[listed[key] for key in keys if key in listed] for keys in request.zips]
    return Layout(axes, [each for each in zips if each], cases, request.sample, config_changes)
