"""Where a sweep will run, but perhaps not as its user meant. Each note gives the remedy."""

import itertools
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hedgeray.config.advice.mending import as_typed, mend_number
from hedgeray.config.advice.spelling import config_dir_flag
from hedgeray.config.blocks import CheckedBlock
from hedgeray.config.catalogue import GROUPS
from hedgeray.config.compose import axis_key
from hedgeray.config.defaults import Layer
from hedgeray.config.grammar import Setting
from hedgeray.config.keys import replaced_by
from hedgeray.config.layout import Layout
from hedgeray.config.request import Request
from hedgeray.config.variants import Variant
from hedgeray.design.factors import Axis, keys_of
from hedgeray.model.asset import Asset
from hedgeray.model.replay import WINDOW
from hedgeray.studies.study import Study

_LIKE_ONE_NUMBER = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+(\.\d{3})*,\d+")
_NEAR = 10
"""Two numbers are of a size if neither is more than this many times the other."""


def repeated_overrides(settings: Sequence[Setting]) -> Iterator[str]:
    """Bash makes a run from `asset.x0={40,70}`. Repeats that lie apart are usually meant."""
    for key, run in itertools.groupby(settings, key=lambda setting: setting.key):
        count = len({setting.text for setting in run})
        if count > 1:
            yield (
                f"{key} is given {count} times, and only the last counts. "
                "For an axis, give its values once, with commas between them."
            )


def _is_near(number: object, usual: float) -> bool:
    if not isinstance(number, int | float) or usual == 0:
        return False
    return 1 / _NEAR <= number / usual <= _NEAR


def _is_likelier_as_one(axis: Axis, number: float, usual: object) -> bool:
    """`usual` is the config's own value for the key, if it has one."""
    if not isinstance(usual, int | float):
        has_thousands = re.search(r",\d{3}\b", axis.text) is not None
        return has_thousands and number >= 1000
    return _is_near(number, usual) and not any(_is_near(each, usual) for each in axis.values)


def lists_like_one_number(layout: Layout, variant: Variant) -> Iterator[str]:
    """`car.cost=34,500` is two values."""
    for key, axis in layout.axes.items():
        if not isinstance(axis, Axis) or not _LIKE_ONE_NUMBER.fullmatch(axis.text):
            continue
        mended = mend_number(key, axis.text)
        if mended and _is_likelier_as_one(axis, float(mended.text), variant.config.get(key)):
            yield (
                f"{key}={axis.text} is a list of {len(axis.values)} values. "
                f"For one number, write {as_typed(key, mended.text)}."
            )


def _is_shipped_sweep(layer: Layer) -> bool:
    return not layer.is_users and not layer.prefix


def _last_with_value(layers: Sequence[Layer], key: str) -> Layer | None:
    return next((each for each in reversed(layers) if each.values.get(key) is not None), None)


def _last_to_vary(layers: Sequence[Layer], key: str, layout: Layout) -> Layer | None:
    """The file that a key's axis, or else the cases, came from."""
    if key not in layout.axes:
        return _last_with_value(layers, "cases")
    return next((each for each in reversed(layers) if key in map(axis_key, each.values)), None)


def _varied_keys(variant: Variant) -> set[str]:
    """Those that an axis or a case sets."""
    return {key for factor in variant.factors for key in factor if not np.isnan(factor[key]).all()}


class _Replacement(NamedTuple):
    sweep: Layer | None
    text: str
    remedy: str


def _by_axis(variant: Variant, key: str, layout: Layout) -> _Replacement:
    text = f"{key}={layout.axes[key].text}" if key in layout.axes else "the values of its cases"
    remedy = f"`{shlex.quote(f'~{key}')}`"
    return _Replacement(_last_to_vary(variant.layers, key, layout), text, remedy)


def _by_value(variant: Variant, key: str, own_value: object) -> _Replacement | None:
    last = _last_with_value(variant.layers, key)
    if last is None or last.values[key] == own_value:
        return None
    return _Replacement(last, f"{key}={last.values[key]}", as_typed(key, str(own_value)))


def _replaced_value(variant: Variant, key: str, layout: Layout, study: Study) -> str | None:
    """A note, if a user's file sets this key and a shipped sweep replaces it."""
    own = _last_with_value([each for each in variant.layers if not _is_shipped_sweep(each)], key)
    if own is None or not own.is_users:
        return None
    value = own.values[key]
    # An axis of `target.ratio` replaces a `target.m` too.
    varied = replaced_by([key], study) & _varied_keys(variant)
    found = _by_axis(variant, min(varied), layout) if varied else _by_value(variant, key, value)
    if found is None or found.sweep is None or found.sweep.is_users:
        return None
    return (
        f"{own.file.path} sets {key}={value}, but the shipped {found.sweep.file.path.name} "
        f"replaces that with {found.text}. To keep yours, add {found.remedy}."
    )


def replaced_values(
    request: Request, layout: Layout, blocks: Sequence[CheckedBlock]
) -> Iterator[str]:
    """One note for each key, however many of the user's files set it."""
    settled = replaced_by(request.overrides, request.study)
    if request.cases_are_overrides:
        settled.update(keys_of(request.cases))
    for checked in blocks:
        if not any(layer.is_users for layer in checked.variant.layers):
            continue
        for key in checked.rules:
            if key in settled:
                continue
            if note := _replaced_value(checked.variant, key, layout, request.study):
                settled.add(key)
                yield note


def replaced_choices(request: Request, layout: Layout) -> Iterator[str]:
    """A user's sweep may choose a car under `defaults`, and build on one whose axis is the cars."""
    for group in GROUPS:
        choice = request.base.choices[group]
        axis = layout.axes.get(group)
        if group in request.overrides or not isinstance(axis, Axis) or choice in list(axis.values):
            continue
        sweep = _last_to_vary(request.base.layers, group, layout)
        if choice and sweep and not sweep.is_users:
            yield (
                f"Your sweep chooses {group}={choice}, but the shipped {sweep.file.path.name} "
                f"replaces that with {axis.text}. To keep yours, add `'~{group}'`."
            )


def unread_files(blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    """An edited ./conf/car/sport.yaml does nothing without --config-dir."""
    layers = [layer for checked in blocks for layer in checked.variant.layers]
    for path in dict.fromkeys(layer.file.path for layer in layers if not layer.is_users):
        namesake = Path("conf", path.parent.name, path.name)
        if namesake.is_file() and namesake.read_bytes() != path.read_bytes():
            yield (
                f"This uses the shipped {path.name}, and not {namesake}. "
                f"For yours, add `{config_dir_flag(namesake)}`."
            )


def rebalancings_under_trades(request: Request, blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    key = "backtest.rebalancings"
    is_given = key in (*request.own, *request.overrides, *keys_of(request.cases))
    if is_given and not all(np.isnan(each.block.column("trades")).all() for each in blocks):
        yield f"{key} counts only where trades=null. Elsewhere the backtest follows `trades`."


def asset_under_replay(request: Request, blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    if WINDOW not in request.rules:
        return
    given = {*request.own, *request.overrides, *keys_of(request.cases)}
    if "asset.x0" in given:
        yield "asset.x0 does not count in a replay: each month starts at the last price before it."
    fitted = sorted(key for key in given - {"asset.x0"} if key.startswith(Asset.prefix))
    if fitted and not all(np.isnan(each.block.column(WINDOW)).all() for each in blocks):
        yield f"{fitted[0]} counts only where {WINDOW}=null. Elsewhere each month fits its own."
