"""Refuse users' code that does not compile, has the wrong shape, or disagrees with itself.

A wrong gradient or expectation would give plausible, wrong risks, so both are held against the
payoff's own values near its best decision.
"""

import numbers
import re
from typing import Any

import numpy as np
from numba import typeof

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.model.sim import Sim
from hedgeray.numerics.jackknife import standard_error
from hedgeray.numerics.points import CHUNK, SCRAMBLES, Bank, shared_bank
from hedgeray.payoffs.market import GeneralMarket, names_of, unpacked
from hedgeray.payoffs.optimise.peak import FAR, scan
from hedgeray.payoffs.simulate.averages import Averages, loops_of, replicates_of
from hedgeray.payoffs.simulate.loops import rate_loop
from hedgeray.payoffs.usercode.inspection import module_name, origin

_LINE = np.linspace(-4, 4, 401)
"""Where each market size is tried, in deviations. Odd places are midpoints."""
_CHUNKS = 64


def _compiler_says(error: Exception) -> str:
    """The cause and the innermost line, out of Numba's pages."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    cause = next((x for x in lines if x and not x.startswith("Failed in")), type(error).__name__)
    if cause.endswith(":"):
        cause += " " + next((x.lstrip("> ") for x in lines if x.startswith(">>>")), "")
    if missing := re.match(r"Unknown attribute '(\w+)' of type Record", cause):
        cause = f"`{missing[1]}` is not a decision or an annotated parameter."
    if "getitem(UniTuple(UniTuple" in cause:
        cause = "a matrix is a tuple of tuples here, so write [i][j]."
    place = re.search(r'File "([^"<]+)", line (\d+)', text)
    return (f"{place[1]}, line {place[2]}: " if place else "") + cause


def _call(source: Any, compiled: Any, *arguments: Any) -> Any:
    """Compile a function for its arguments, and call it."""
    try:
        compiled.compile(tuple(map(typeof, arguments)))
    except Exception as error:
        raise InputError(
            f"Numba cannot compile {origin(source)}. {_compiler_says(error)}"
        ) from None
    try:
        return compiled(*arguments)
    except Exception as error:
        raise InputError(f"{origin(source)} failed. {type(error).__name__}: {error}") from None


def _number(source: Any, compiled: Any, *arguments: Any) -> float:
    found = _call(source, compiled, *arguments)
    if not isinstance(found, numbers.Real):
        raise InputError(f"{origin(source)} must return one number, not {found!r}.")
    return float(found)


class _Probe:
    """A payoff's compiled methods, at chosen decisions and sizes."""

    def __init__(self, market: GeneralMarket, bank: Bank) -> None:
        self._market, self._bank, self._loops = market, bank, loops_of(market)
        self._kind, self._parameters = type(market.payoff), unpacked(*market.parameters)

    def _at(self, point: Floats, sizes: Floats) -> tuple[Any, ...]:
        return self._parameters, unpacked(self._market.decisions, point), tuple(sizes.tolist())

    def _where(self, point: Floats, sizes: Floats) -> str:
        names = names_of(self._market.decisions)
        decisions = ", ".join(f"{name}={x:.6g}" for name, x in zip(names, point, strict=True))
        return f"At {decisions} and sizes [{', '.join(f'{size:.6g}' for size in sizes)}]"

    def _covariance(self, share: float) -> Any:
        return tuple(map(tuple, (self._market.covariance * share).tolist()))

    def check_shapes(self, point: Floats, sizes: Floats) -> None:
        kind, loops, at = self._kind, self._loops, self._at(point, sizes)
        _number(kind.value, loops.value, *at)
        if loops.expected:
            _number(kind.expected, loops.expected, *at, self._covariance(1))
        found = _call(kind.gradient, loops.gradient, *at)
        entries = found if hasattr(found, "__len__") else [found]
        if len(entries) != len(sizes) or not all(isinstance(x, numbers.Real) for x in entries):
            raise InputError(
                f"{origin(kind.gradient)} must return a number for each market size, so "
                f"{len(sizes)} in all, not {found!r}."
            )

    def check_gradient(self, point: Floats, centre: Floats, spread: Floats, j: int) -> None:
        """Each secant must lie among the gradients under it, as it does for a kink but no jump."""
        parameters, q, _ = self._at(point, centre)
        line = centre + np.outer(_LINE, spread * np.eye(len(centre))[j])
        at = [(parameters, q, tuple(sizes)) for sizes in line.tolist()]
        values = np.array([self._loops.value(*each) for each in at[::2]], dtype=float)
        slopes = np.array([np.ravel(self._loops.gradient(*each))[j] for each in at], dtype=float)
        width = line[2, j] - line[0, j]
        secants, under = (
            np.diff(values) / width,
            np.array([slopes[:-2:2], slopes[1::2], slopes[2::2]]),
        )
        slack = 1e-3 * np.abs(under).max(axis=0) + 1e-12 * np.abs(values[1:]) / width
        slack += 1e-5 * np.nanmax(np.abs(secants), initial=0)
        within = (under.min(axis=0) - slack <= secants) & (secants <= under.max(axis=0) + slack)
        wrong = np.flatnonzero(np.isfinite(secants) & ~within)
        if len(wrong):
            place = wrong[len(wrong) // 2]
            raise InputError(
                f"{origin(self._kind.gradient)} disagrees with `value`. "
                f"{self._where(point, line[2 * place + 1])}, it gives {under[1, place]:.6g} for "
                f"size {j + 1}, where `value` has a slope of {secants[place]:.6g}."
                + " A payoff may not jump in the sizes."
                * (len(wrong) == 1)
            )

    def check_continuity(self, start: Floats, end: Floats, sizes: Floats) -> None:
        """Close in on the sharpest bend between two decisions, and see whether it is a jump."""
        first = 0.0
        for _ in range(6):
            points = np.linspace(start, end, 101)
            values = np.array([self._loops.value(*self._at(point, sizes)) for point in points])
            bends = np.nan_to_num(np.abs(np.diff(values, 2)), posinf=0)
            place, first = bends.argmax(), first or bends.max()
            start, end = points[place], points[place + 2]
        if bends.max() > first / 2 + 1e-9 * np.abs(values).max():
            raise InputError(
                f"{origin(self._kind.value)} may not jump in the decisions, except at a bound. "
                f"{self._where(start, sizes)}, it does."
            )

    def check_expected(self, point: Floats, sizes: Floats, root: Floats, share: float) -> None:
        market, count = self._market, len(sizes)
        normals = self._bank.take(_CHUNKS, count)[:_CHUNKS, :count]
        noisy = (sizes[:, None] + share**0.5 * root @ normals)[:, None]
        sample = noisy, np.full((_CHUNKS, CHUNK), SCRAMBLES / _CHUNKS / CHUNK), np.zeros(_CHUNKS)
        sums = self._loops.moments(market.parameters[1], point[None], market.covariance, *sample)[0]
        gap, square = replicates_of(sums[1:])
        mean, spread = sums[0, 0] + gap, np.sqrt(square[0])
        claimed = self._loops.expected(*self._at(point, sizes), self._covariance(share))
        slack = 6 * standard_error(mean, 1e-9) + 1e-3 * spread
        # The sample says nothing of a kink beyond it, so allow for the slopes far out.
        far = sizes + 10 * np.vstack([root, -root])
        rises = np.array([self._loops.value(*self._at(point, end)) for end in far]) - mean[0]
        slack += 1e-4 * np.max(np.abs(rises), where=np.isfinite(rises), initial=0)
        if np.isfinite(mean[0]) and not abs(claimed - mean[0]) <= slack:
            raise InputError(
                f"{origin(self._kind.expected)} disagrees with `value`. "
                f"{self._where(point, sizes)}, with {share:.0%} of the covariance, it gives "
                f"{claimed:.6g}, where `value` has a mean of {mean[0]:.6g}."
            )


def check_code(market: GeneralMarket, sim: Sim) -> None:
    """Raise an InputError that points at the first fault found."""
    if all(
        module_name(code).startswith("hedgeray.") for code in (type(market.payoff), market.rate)
    ):
        return
    intercept, slope, _ = market.demands[:, 0].tolist()
    rate = rate_loop(market.rate)[0]
    _number(market.rate, rate, market.asset.x0, intercept, slope, *market.rate_values)
    bank = shared_bank(sim.seed)
    at, probe, inner = Averages(market, bank, 0), _Probe(market, bank), market.inner_point()
    try:
        sample = at.sampler.whole(market.asset.real_world(), 1, noisy=True)
    except ArithmeticError as error:
        raise InputError(f"{origin(market.rate)}: {error}.") from None
    sizes, weights = sample.sizes[0, 0], sample.weights[0]
    centre = np.average(sizes, axis=1, weights=weights)
    spread = np.sqrt(np.average((sizes - centre[:, None]) ** 2, axis=1, weights=weights))
    probe.check_shapes(inner, centre)
    with np.errstate(all="ignore"):
        try:
            best = scan(at.sketch(market.asset.real_world()), market.bounds, inner)
        except Exception as error:
            raise InputError(f"{origin(type(market.payoff))} failed: {error}.") from None
        best = np.where(np.abs(best) < FAR, best, inner + np.sign(best) * np.abs(centre).max())
        shares = np.random.default_rng(0).uniform(0.7, 1, (2, len(best)))
        for point in (best, *(inner + shares * (best - inner)), inner):
            for j in range(len(centre)):
                probe.check_gradient(point, centre, spread, j)
            for share, depth in ((1.0, 0), (0.25, 0), (0.25, -1), (0.25, 1)):
                if loops_of(market).expected:
                    probe.check_expected(point, centre + depth * spread, at.sampler.root, share)
        beyond = np.clip(2 * best - inner, *market.bounds)
        probe.check_continuity(inner, inner + 0.99 * (beyond - inner), centre)
