"""Chandrupatla's root finder, a step at a time, so that the caller's function can be inlined."""

from typing import NamedTuple

from hedgeray.numerics.jit import inlined

MOST_TRIALS = 100


class Bracket(NamedTuple):
    """The root lies between `new`, the latest point, and `other`."""

    new: float
    at_new: float
    other: float
    at_other: float
    share: float
    """How far toward `other` the root is thought to be."""
    tolerance: float


@inlined
def open_bracket(low: float, at_low: float, high: float, at_high: float) -> Bracket:
    """Given at_low ≤ 0 ≤ at_high."""
    share = at_low / (at_low - at_high) if at_low != at_high else 0.5
    return Bracket(low, at_low, high, at_high, share, 1e-10 * (high - low) + 4e-16 * abs(high))


@inlined
def next_trial(bracket: Bracket) -> float:
    width = bracket.other - bracket.new
    if bracket.at_new == 0.0:
        return bracket.new
    least = min(bracket.tolerance / abs(width), 0.5)
    return bracket.new + min(max(bracket.share, least), 1 - least) * width


@inlined
def narrow(bracket: Bracket, new: float, at_new: float) -> Bracket:
    """Take in a trial, and discard the end on its side."""
    old, at_old, other, at_other, _, tolerance = bracket
    if (at_new > 0.0) != (at_old > 0.0):
        old, other = other, old
        at_old, at_other = at_other, at_old

    # Inverse quadratic interpolation where it is safe, and bisection otherwise.
    xi = (new - other) / (old - other)
    phi = (at_new - at_other) / (at_old - at_other)
    share = 0.5
    if phi * phi < xi and (1 - phi) ** 2 < 1 - xi:
        share = at_new / (at_other - at_new) * (at_old / (at_other - at_old))
        stretch = (old - new) / (other - new)
        share += stretch * (at_new / (at_old - at_new)) * (at_other / (at_old - at_other))
    return Bracket(new, at_new, other, at_other, share, tolerance)


@inlined
def is_closed(bracket: Bracket) -> bool:
    """Whether the next step would be within the tolerance."""
    step = bracket.share * (bracket.other - bracket.new)
    return bracket.at_new == 0.0 or abs(step) < bracket.tolerance


@inlined
def nearer_end(bracket: Bracket) -> float:
    return bracket.new if abs(bracket.at_new) <= abs(bracket.at_other) else bracket.other
