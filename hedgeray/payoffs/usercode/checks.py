"""Refuse users' code that does not compile, has the wrong shape, or disagrees with itself.

A wrong gradient or expectation would give plausible, wrong risks, so both are held against the
payoff's own values near its best decision.
"""

import numbers
import re
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.model.sim import Sim
from hedgeray.numerics.jackknife import POOLED, standard_error
from hedgeray.numerics.points import CHUNK, SCRAMBLES, Bank, shared_bank
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.optimise.scan import FAR, scan
from hedgeray.payoffs.packing import Nested, names_of, unpack
from hedgeray.payoffs.simulate.averages import Averages, loops_of, replicates_of
from hedgeray.payoffs.simulate.loops import rate_loop
from hedgeray.payoffs.simulate.sizes import Sample
from hedgeray.payoffs.usercode.compiling import Compiled
from hedgeray.payoffs.usercode.inspection import module_name, origin

_LINE = np.linspace(-4, 4, 401)
"""Where each market size is tried, in deviations. Odd places are midpoints."""
_CHUNKS = 64
_SHARES_AND_DEPTHS = ((1.0, 0), (0.25, 0), (0.25, -1), (0.25, 1))
"""Where `expected` is tried: a share of the covariance, and the sizes in deviations."""


def _compiler_says(error: Exception) -> str:
    """The cause and the innermost line, out of Numba's pages."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    causes = [line for line in lines if line and not line.startswith("Failed in")]
    calls = [line.lstrip("> ") for line in lines if line.startswith(">>>")]
    cause = causes[0] if causes else type(error).__name__
    if cause.endswith(":") and calls:
        cause = f"{cause} {calls[0]}"
    missing = re.match(r"Unknown attribute '(?P<name>\w+)' of type Record", cause)
    if missing:
        cause = f"`{missing['name']}` is not a decision or an annotated parameter."
    if "getitem(UniTuple(UniTuple" in cause:
        cause = "a matrix is a tuple of tuples here, so write [i][j]."
    place = re.search(r'File "(?P<file>[^"<]+)", line (?P<line>\d+)', text)
    return f"{place['file']}, line {place['line']}: {cause}" if place else cause


def _call(source: object, compiled: Compiled, *arguments: object) -> Any:
    """Compile a function for its arguments, and call it."""
    try:
        compiled.compile(tuple(map(typeof, arguments)))  # type: ignore[attr-defined]
    except Exception as error:
        raise InputError(
            f"Numba cannot compile {origin(source)}. {_compiler_says(error)}"
        ) from None
    try:
        return compiled(*arguments)
    except Exception as error:
        raise InputError(f"{origin(source)} failed. {type(error).__name__}: {error}") from None


def _require_number(source: object, compiled: Compiled, *arguments: object) -> None:
    found = _call(source, compiled, *arguments)
    if not isinstance(found, numbers.Real):
        raise InputError(f"{origin(source)} must return one number, not {found!r}.")


class _Sizes(NamedTuple):
    """The mean and the standard deviation of each market size."""

    centre: Floats
    spread: Floats


class _Probe:
    """A payoff's compiled methods, at chosen decisions and sizes."""

    def __init__(self, market: GeneralMarket, bank: Bank) -> None:
        self._market = market
        self._bank = bank
        self._loops = loops_of(market)
        self._kind = type(market.payoff)
        self._parameters = unpack(*market.parameters)

    def _arguments(self, point: Floats, sizes: Floats) -> tuple[object, object, Nested]:
        return self._parameters, unpack(self._market.decisions, point), tuple(sizes.tolist())

    def _value(self, point: Floats, sizes: Floats) -> float:
        return float(self._loops.value(*self._arguments(point, sizes)))

    def _slope(self, point: Floats, sizes: Floats, j: int) -> float:
        return float(np.ravel(self._loops.gradient(*self._arguments(point, sizes)))[j])

    def _where(self, point: Floats, sizes: Floats) -> str:
        names = names_of(self._market.decisions)
        decisions = ", ".join(f"{name}={x:.6g}" for name, x in zip(names, point, strict=True))
        return f"At {decisions} and sizes [{', '.join(f'{size:.6g}' for size in sizes)}]"

    def _covariance(self, share: float) -> Nested:
        return tuple(map(tuple, (self._market.covariance * share).tolist()))

    def check_shapes(self, point: Floats, sizes: Floats) -> None:
        kind = self._kind
        arguments = self._arguments(point, sizes)
        _require_number(kind.value, self._loops.value, *arguments)
        if self._loops.expected:
            _require_number(kind.expected, self._loops.expected, *arguments, self._covariance(1))
        found = _call(kind.gradient, self._loops.gradient, *arguments)
        entries = found if hasattr(found, "__len__") else [found]
        if len(entries) != len(sizes) or not all(isinstance(x, numbers.Real) for x in entries):
            raise InputError(
                f"{origin(kind.gradient)} must return a number for each market size, so "
                f"{len(sizes)} in all, not {found!r}."
            )

    def check_gradient(self, point: Floats, sizes: _Sizes, j: int) -> None:
        """Each secant must lie among the gradients under it, as it does for a kink but no jump."""
        line = sizes.centre + np.outer(_LINE, sizes.spread * np.eye(len(sizes.centre))[j])
        ends = line[::2]
        middles = line[1::2]
        values = np.array([self._value(point, end) for end in ends])
        end_slopes = np.array([self._slope(point, end, j) for end in ends])
        middle_slopes = np.array([self._slope(point, middle, j) for middle in middles])
        width = ends[1, j] - ends[0, j]
        secants = np.diff(values) / width
        under = np.array([end_slopes[:-1], middle_slopes, end_slopes[1:]])
        slack = 1e-3 * np.abs(under).max(axis=0) + 1e-12 * np.abs(values[1:]) / width
        slack += 1e-5 * np.nanmax(np.abs(secants), initial=0)
        within = (under.min(axis=0) - slack <= secants) & (secants <= under.max(axis=0) + slack)
        wrong = np.flatnonzero(np.isfinite(secants) & ~within)
        if len(wrong) == 0:
            return
        place = wrong[len(wrong) // 2]
        hint = " A payoff may not jump in the sizes." if len(wrong) == 1 else ""
        raise InputError(
            f"{origin(self._kind.gradient)} disagrees with `value`. "
            f"{self._where(point, middles[place])}, it gives {middle_slopes[place]:.6g} for "
            f"size {j + 1}, where `value` has a slope of {secants[place]:.6g}.{hint}"
        )

    def check_continuity(self, start: Floats, end: Floats, sizes: Floats) -> None:
        """Close in on the sharpest bend between two decisions, and see whether it is a jump."""
        first_bend = 0.0
        for _ in range(6):
            points = np.linspace(start, end, 101)
            values = np.array([self._value(point, sizes) for point in points])
            bends = np.nan_to_num(np.abs(np.diff(values, 2)), posinf=0)
            first_bend = first_bend or bends.max()
            # A second difference spans three points.
            start, _, end = points[bends.argmax() :][:3]
        if bends.max() > first_bend / 2 + 1e-9 * np.abs(values).max():
            raise InputError(
                f"{origin(self._kind.value)} may not jump in the decisions, except at a bound. "
                f"{self._where(start, sizes)}, it does."
            )

    def _with_noise(self, sizes: Floats, root: Floats) -> Sample:
        normals = self._bank.take(_CHUNKS, len(sizes))[:_CHUNKS, : len(sizes)]
        weights = np.full((_CHUNKS, CHUNK), SCRAMBLES / _CHUNKS / CHUNK)
        return Sample((sizes[:, None] + root @ normals)[:, None], weights, np.zeros(_CHUNKS))

    def check_expected(self, point: Floats, sizes: Floats, root: Floats, share: float) -> None:
        if self._loops.expected is None:
            return
        market = self._market
        sample = self._with_noise(sizes, share**0.5 * root)
        moments = self._loops.moments(
            market.parameters.values, point[None], market.covariance, *sample
        )
        (means,) = moments.shift + replicates_of(moments.first)
        (squares,) = replicates_of(moments.second)
        mean = means[POOLED]
        claimed = self._loops.expected(*self._arguments(point, sizes), self._covariance(share))
        slack = 6 * standard_error(means, 1e-9) + 1e-3 * np.sqrt(squares[POOLED])
        # The sample says nothing of a kink beyond it, so allow for the slopes far out.
        far = sizes + 10 * np.vstack([root, -root])
        rises = np.array([self._value(point, end) for end in far]) - mean
        slack += 1e-4 * np.max(np.abs(rises), where=np.isfinite(rises), initial=0)
        if np.isfinite(mean) and not abs(claimed - mean) <= slack:
            raise InputError(
                f"{origin(self._kind.expected)} disagrees with `value`. "
                f"{self._where(point, sizes)}, with {share:.0%} of the covariance, it gives "
                f"{claimed:.6g}, where `value` has a mean of {mean:.6g}."
            )


def _check_rate(market: GeneralMarket) -> None:
    """On the first market size's parameters."""
    demands = market.demands
    arguments = (market.asset.x0, demands.intercept.item(0), demands.asset_slope.item(0))
    _require_number(market.rate, rate_loop(market.rate).rate, *arguments, *market.rate_values)


def _typical_sizes(averages: Averages) -> _Sizes:
    market = averages.market
    try:
        sample = averages.sampler.whole(market.asset.real_world(), chunks=1, noisy=True)
    except ArithmeticError as error:
        raise InputError(f"{origin(market.rate)}: {error}.") from None
    sizes = sample.sizes.reshape(-1, CHUNK)
    weights = sample.weights.ravel()
    centre = np.average(sizes, axis=1, weights=weights)
    variance = np.average((sizes - centre[:, None]) ** 2, axis=1, weights=weights)
    return _Sizes(centre, np.sqrt(variance))


def _good_decision(averages: Averages, sizes: _Sizes) -> Floats:
    """A decision that would rise for ever stops at about the market's size."""
    market = averages.market
    inner = market.inner_point()
    try:
        best = scan(averages.pilot(neutral=False), market.bounds, inner)
    except Exception as error:
        raise InputError(f"{origin(type(market.payoff))} failed: {error}.") from None
    return np.where(np.abs(best) < FAR, best, inner + np.sign(best) * np.abs(sizes.centre).max())


def check_code(market: GeneralMarket, sim: Sim) -> None:
    """Raise an InputError that points at the first fault found."""
    codes = (type(market.payoff), market.rate)
    if all(module_name(code).startswith("hedgeray.") for code in codes):
        return
    _check_rate(market)
    bank = shared_bank(sim.seed)
    averages = Averages(market, bank, level=0)
    sizes = _typical_sizes(averages)
    probe = _Probe(market, bank)
    inner = market.inner_point()
    probe.check_shapes(inner, sizes.centre)
    with np.errstate(all="ignore"):
        best = _good_decision(averages, sizes)
        shares = np.random.default_rng(0).uniform(0.7, 1, (2, len(best)))
        for point in (best, *(inner + shares * (best - inner)), inner):
            for j in range(len(sizes.centre)):
                probe.check_gradient(point, sizes, j)
            for share, depth in _SHARES_AND_DEPTHS:
                at_depth = sizes.centre + depth * sizes.spread
                probe.check_expected(point, at_depth, averages.sampler.root, share)
        beyond = market.bounds.clip(2 * best - inner)
        probe.check_continuity(inner, inner + 0.99 * (beyond - inner), sizes.centre)
