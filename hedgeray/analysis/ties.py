"""Join the inputs that do not vary apart, so that no index is split between them by accident."""

import itertools
from collections.abc import Mapping

from hedgeray.analysis.levels import Levels, combined

Factors = dict[tuple[str, ...], Levels]
"""Each set of inputs that vary together, as one column. Most inputs stand alone."""
_TARGET = {"target_kind", "target_value"}
_UNFINISHED = 2 / 3
"""While cells are missing, a pair with more than this share of its combinations still crosses."""


def _crossing(one: Levels, other: Levels) -> float:
    """The share of their possible combinations that two columns have."""
    return len(combined(one, other)) / (len(one) * len(other))


def _are_tied(used: tuple[Levels, Levels], stored: tuple[Levels, Levels], least: float) -> bool:
    """A filter or a null ties two inputs only if it leaves one following the other."""
    count = len(combined(*used))
    if count == max(map(len, used)):
        return True
    return count < least * len(used[0]) * len(used[1]) and _crossing(*stored) < least


def tie(used: Mapping[str, Levels], stored: Mapping[str, Levels], is_finished: bool) -> Factors:
    """`used` are the inputs that vary in some rows, and `stored` the same in the whole table."""
    least = 1 if is_finished else _UNFINISHED
    sets = {name: {name} for name in used}
    for one, other in itertools.combinations(used, 2):
        if other in sets[one]:
            continue
        pair = used[one], used[other]
        if {one, other} == _TARGET or _are_tied(pair, (stored[one], stored[other]), least):
            joined = sets[one] | sets[other]
            sets |= dict.fromkeys(joined, joined)
    tied = dict.fromkeys(tuple(name for name in used if name in own) for own in sets.values())
    return {names: combined(*(used[name] for name in names)) for names in tied}
