"""Hand a user's plain Python function to Numba, with the plain functions that it calls."""

import math
from collections.abc import Callable, Sized
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.extending import overload

from hedgeray.numerics.special import normal
from hedgeray.payoffs.builtin import mean_excess, sum_over_sizes
from hedgeray.payoffs.usercode.inspection import is_users, module_name, names_in, plain

Compiled = Callable[..., Any]
"""A function that Numba compiles for whatever types it is given."""
_INLINED = {"error_model": "numpy", "forceinline": True}
inline: Callable[[Compiled], Compiled] = numba.njit(**_INLINED)


@overload(mean_excess, strict=False, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _mean_excess_without_branches(gap: object, variance: object) -> Compiled:
    def compiled(gap: float, variance: float) -> float:
        spread = math.sqrt(variance)
        below, density = normal(gap * (1 / spread), 0.0, 1.0)
        return gap * below + spread * density

    return compiled


@overload(sum_over_sizes, strict=False, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _written_out(
    term: object, payoff: object, q: object, sizes: Sized, covariance: object
) -> Compiled:
    terms = " + ".join(f"term(p, q, sizes, covariance, {j})" for j in range(len(sizes)))
    written_out: Compiled = eval(f"lambda term, p, q, sizes, covariance: {terms}")
    return written_out


class _Copies:
    """Jitted copies of a function, and of the user's functions and modules that it reaches."""

    def __init__(self, root: Compiled) -> None:
        self._root = root
        # These two have overloads, which only the originals would find.
        self._functions: dict[Compiled, Compiled] = {
            mean_excess: mean_excess,
            sum_over_sizes: sum_over_sizes,
        }
        self._modules: dict[tuple[ModuleType, tuple[str, ...]], ModuleType] = {}

    def of(self, thing: object, names: tuple[str, ...] = ()) -> Any:
        """`names` are those that its reader uses. What needs no copy is returned as it is."""
        own = plain(thing)
        if not isinstance(own, FunctionType | ModuleType):
            return thing
        if not (is_users(own, self._root) or module_name(own).startswith("hedgeray.payoffs")):
            return thing
        return self._module(own, names) if isinstance(own, ModuleType) else self._function(own)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> ModuleType:
        if (module, names) not in self._modules:
            copy = self._modules[module, names] = ModuleType(module.__name__)
            vars(copy).update(self._among(vars(module), names))
        return self._modules[module, names]

    def _function(self, function: FunctionType) -> Compiled:
        if function in self._functions:
            return self._functions[function]
        # Numba imports a function's module by name, which would run the user's file again.
        space = function.__globals__ | {"__name__": __name__}
        closure = function.__closure__ or ()
        cells = tuple(CellType() for _ in closure)
        copy = inline(FunctionType(function.__code__, space, None, function.__defaults__, cells))
        # It is known before what it reads is copied, since it may call itself.
        self._functions[function] = copy
        names = names_in(function.__code__)
        space.update(self._among(space, names))
        for cell, original in zip(cells, closure, strict=True):
            cell.cell_contents = self.of(original.cell_contents, names)
        return copy

    def _among(self, space: dict[str, object], names: tuple[str, ...]) -> dict[str, object]:
        return {name: self.of(space[name], names) for name in names if name in space}


def jitted(root: Compiled) -> Compiled:
    """Compile copies, so that the originals stay plain and no earlier compilation is reused."""
    copy: Compiled = _Copies(root).of(root)
    return inline(root) if copy is root else copy
