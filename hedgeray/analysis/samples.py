"""Find the sample that some rows were drawn in, and each row's place in it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hedgeray.analysis.levels import Levels, follows
from hedgeray.analysis.observations import column_for
from hedgeray.analysis.source import Source
from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.errors import InputError
from hedgeray.design import saltelli
from hedgeray.design.ids import hash_inputs
from hedgeray.design.sampling import SALTELLI, method_in
from hedgeray.model.draws import DRAW, DRAWN_KEYS

DRAWS = "draws"
"""The method of a sample from a fit's error."""
_NOT_DRAWN = ("asset_model", "trades")
"""A draw gets another of these only as a consequence of its parameters."""


@dataclass(frozen=True)
class Drawn:
    """A sample that a run laid out, in those of its inputs that a table has."""

    run: int
    method: str
    names: tuple[str, ...]
    ids: Ints
    """A hash of each point: `[base point, point]` in Saltelli's design, and otherwise flat."""


@dataclass(frozen=True)
class Placed:
    """Some rows in their sample."""

    method: str
    names: tuple[str, ...]
    """The inputs that were sampled."""
    points: Ints
    """Each row's point, numbered in the order of drawing."""
    layout: Ints | None = None
    """In Saltelli's design, the numbers of the points, as `[base point, point]`."""
    derived: tuple[str, ...] = ()
    """Columns that follow the points, and are no inputs in their own right."""


def _point_ids(columns: Mapping[str, Floats]) -> Ints:
    upright = {f"point.{name}": values[:, np.newaxis] for name, values in columns.items()}
    return hash_inputs([], upright, "eou").ravel()


def _drawn(run: int, method: str, factor: Mapping[str, Floats], source: Source) -> Iterator[Drawn]:
    keys = sorted(factor)
    names = {side: name for side, key in enumerate(keys) if (name := column_for(key, source))}
    if not names:
        return
    ids = _point_ids({name: factor[keys[side]] for side, name in names.items()})
    if method == SALTELLI and saltelli.is_laid_out(np.column_stack([factor[key] for key in keys])):
        points = [*range(saltelli.ENDS), *(saltelli.ENDS + side for side in names)]
        ids = ids.reshape(-1, saltelli.points_per_base(len(keys)))[:, points]
    yield Drawn(run, method, tuple(names.values()), ids)


def samples_of(source: Source) -> list[Drawn]:
    """Every sample among the runs that fill a table, the latest first."""
    found: dict[bytes, Drawn] = {}
    for run, design in zip(source.runs, source.designs, strict=True):
        methods = {key: method for key, text in run.axes.items() if (method := method_in(text))}
        if DRAW in methods:
            continue
        for factor in (factor for block in design.blocks for factor in block.factors):
            if sampled := {key: factor[key] for key in methods if key in factor}:
                drawn = _drawn(run.number, methods[min(sampled)], sampled, source)
                found |= {each.ids.tobytes(): each for each in drawn}
    return sorted(found.values(), key=lambda each: -each.run)


def _among_draws(inputs: Mapping[str, Levels]) -> Placed:
    draws = inputs[DRAW]
    drawn = [name for name in DRAWN_KEYS.values() if name in inputs and name not in _NOT_DRAWN]
    # The others are axes of the fits, which all draws share.
    names = [name for name in drawn if len(inputs[name]) > len(draws) / 2]
    if "plan_sample" in inputs or not all(follows(inputs[name], draws) for name in names):
        raise InputError(
            "These rows hold the draws of several fits. Keep to one with --by, --where or --run, "
            "as in --by car."
        )
    others = [name for name in (*drawn, *_NOT_DRAWN) if name in inputs and name not in names]
    derived = [name for name in others if follows(inputs[name], draws)]
    return Placed(DRAWS, tuple(names), draws.codes, derived=(DRAW, *derived))


def _places(sample: Drawn, inputs: Mapping[str, Levels]) -> tuple[Ints, Ints]:
    """The point of each row, or −1, and the points of the sample's own ids."""
    own = _point_ids({name: inputs[name].by_row() for name in sample.names})
    ids, firsts, repeats = np.unique(sample.ids.ravel(), return_index=True, return_inverse=True)
    found = np.searchsorted(ids, own).clip(max=len(ids) - 1)
    return np.where(ids[found] == own, firsts[found], -1), firsts[repeats].reshape(sample.ids.shape)


def place(inputs: Mapping[str, Levels], samples: list[Drawn]) -> Placed | None:
    """Where rows with these varying inputs lie in a sample, or None if they lie in none."""
    if DRAW in inputs:
        return _among_draws(inputs)
    fitting = [sample for sample in samples if set(sample.names) <= inputs.keys()]
    found = [(sample, *_places(sample, inputs)) for sample in fitting]
    touched = [sample for sample, points, _ in found if points.max() >= 0]
    if not touched:
        return None
    sampled = {name for sample in touched for name in sample.names}
    for sample, points, layout in found:
        if points.min() >= 0 and sampled == set(sample.names):
            return Placed(sample.method, sample.names, points, layout if layout.ndim > 1 else None)
    if len({sample.run for sample in samples}) == 1 < len(samples):
        raise InputError(
            "A sampled key applies to only some of these assets or payoffs, so they have different "
            "inputs. Part them, as with --by asset."
        )
    raise InputError(
        "These rows mix a sample with other cells, so they stand for no one distribution of the "
        f"inputs. Keep to one run, as in --run {touched[0].run}."
    )
