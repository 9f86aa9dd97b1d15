"""The `uncertainty` study's design: what its configs leave unknown, and a cell for each draw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hedgeray.calibrate.records import asset_error_in, car_error_in, estimates_in
from hedgeray.config.blocks import CheckedBlock
from hedgeray.config.fits import fit_record
from hedgeray.config.grammar import axis_of
from hedgeray.config.layout import Layout
from hedgeray.core.errors import InputError
from hedgeray.design.design import Block
from hedgeray.design.factors import Rules
from hedgeray.design.sampling import SALTELLI, Distribution, Sample
from hedgeray.draws.cells import Unknowns, with_draws
from hedgeray.model.draws import DRAWN_KEYS

_MOST_DRAWS = 1_000_000
"""Over all of a sweep's markets. To trade under as many takes a core about a day."""
_GROUPS = ("asset", "car")


class Drawn(NamedTuple):
    blocks: tuple[Block, ...]
    notes: tuple[str, ...]


def _sampled(layout: Layout) -> list[Distribution]:
    return [axis for axis in layout.axes.values() if isinstance(axis, Distribution)]


def at_medians(layout: Layout, rules: Rules) -> Layout:
    """The plan is made for the median of a key that has a distribution, and its draws vary it."""
    axes = dict(layout.axes)
    for each in _sampled(layout):
        median = each.values(np.full(1, 0.5), rules).item()
        if each.key not in DRAWN_KEYS:
            raise InputError(
                f"{each.key}={each.text}: this study draws only what a fit estimates, such as "
                "asset.kappa or car.noise. List this key's values.",
                key=each.key,
            )
        axes[each.key] = axis_of(each.key, median)
    return replace(layout, axes=axes)


def _is_as_fitted(checked: CheckedBlock, key: str, estimate: float) -> bool:
    return key in checked.rules and bool((checked.block.column(key) == estimate).all())


def _unknowns(checked: CheckedBlock, layout: Layout) -> tuple[Unknowns, list[str]]:
    """Also the keys that a fit estimated, but that have other values here."""
    sampled = [each for each in _sampled(layout) if each.key in checked.rules]
    records = {group: fit_record(checked.variant.layers, group) for group in _GROUPS}
    try:
        estimates = {
            (group, name): value
            for group, record in records.items()
            for name, value in estimates_in(group, record.values).items()
        }
        has_error = {group for group, _ in estimates}
        asset = asset_error_in(records["asset"].values) if "asset" in has_error else None
        car = car_error_in(records["car"].values) if "car" in has_error else None
    except InputError as error:
        file = records[str(error).partition(".")[0]].file
        raise InputError(f"{file}: {error} Calibrate again, or delete its `fit`.") from None

    free = set()
    changed = []
    for (group, name), estimate in estimates.items():
        key = f"{group}.{name}"
        if any(each.key == key for each in sampled):
            continue
        if _is_as_fitted(checked, key, estimate):
            free.add(name)
        else:
            changed.append(key)
    numbers = [
        sorted((key, value) for key, value in record.values.items() if not isinstance(value, str))
        for record in records.values()
    ]
    origin = repr((numbers, sorted(free), sorted((each.key, each.text) for each in sampled)))
    return Unknowns(asset, car, frozenset(free), sampled, origin), changed


def _nothing_to_draw(block: Block, changed: Sequence[str]) -> InputError:
    pair = f"asset={block.labels.asset} and car={block.labels.car}"
    if changed:
        reason = f"With {pair}, every fitted value is replaced ({', '.join(changed)})"
    else:
        reason = f"{pair} record no error of a fit"
    return InputError(
        f"{reason}, so there is nothing to draw. Write a config with `hedgeray calibrate asset "
        "FILE --out conf/asset/mine.yaml`, or give a distribution, as in "
        "`'asset.sigma=lognormal(0.33,0.1)'`."
    )


def _held_notes(changed: Sequence[str]) -> Iterator[str]:
    for key in changed:
        yield (
            f"{key} is not its fitted value, so it is taken as known, and no draw varies it. "
            "To draw it, leave it as fitted, or give it normal(mean,sd) or lognormal(median,sigma)."
        )


def draw(blocks: Sequence[CheckedBlock], layout: Layout, sample: Sample) -> Drawn:
    """`blocks` are the fits, made from the layout `at_medians`."""
    if sample.method == SALTELLI:
        raise InputError(
            "sample.method=saltelli needs independent inputs, and a fit's errors are not. Use "
            "sobol or lhs: `hedgeray sensitivity` gives the first-order indices of their draws.",
            key="sample.method",
        )
    count = sample.count * sum(checked.block.slices for checked in blocks)
    if count > _MOST_DRAWS:
        raise InputError(
            f"This sweep has {count:,} draws over its markets. The limit is {_MOST_DRAWS:,}."
        )
    drawn: list[Block] = []
    notes: list[str] = []
    for checked in blocks:
        unknowns, changed = _unknowns(checked, layout)
        if not unknowns.free and not unknowns.sampled:
            raise _nothing_to_draw(checked.block, changed)
        drawn += with_draws(checked.block, unknowns, sample, checked.rules)
        notes += _held_notes(changed)
    return Drawn(tuple(drawn), tuple(dict.fromkeys(notes)))
