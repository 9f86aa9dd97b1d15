"""Hand a user's plain Python function to Numba, with the plain functions that it calls."""

import math
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.extending import overload

from hedgeray.numerics.special import normal
from hedgeray.payoffs.builtin import mean_excess, sum_over_sizes
from hedgeray.payoffs.usercode.inspection import is_users, module_name, names_in, plain

_INLINED: dict[str, Any] = {"error_model": "numpy", "forceinline": True}
inline = numba.njit(**_INLINED)


@overload(mean_excess, strict=False, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _mean_excess_without_branches(gap: Any, variance: Any) -> Any:
    def compiled(gap: float, variance: float) -> float:
        spread = math.sqrt(variance)
        below, density = normal(gap * (1 / spread), 0.0, 1.0)
        return gap * below + spread * density

    return compiled


@overload(sum_over_sizes, strict=False, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _written_out(term: Any, payoff: Any, q: Any, sizes: Any, covariance: Any) -> Any:
    terms = " + ".join(f"term(p, q, sizes, covariance, {j})" for j in range(len(sizes)))
    return eval(f"lambda term, p, q, sizes, covariance: {terms}")


def jitted(root: Any) -> Any:
    """Compile copies, so that the originals stay plain and no earlier compilation is reused."""
    copies: dict[Any, Any] = {own: own for own in (mean_excess, sum_over_sizes)}

    def copy(thing: Any, names: tuple[str, ...] = ()) -> Any:
        own = plain(thing)
        if not isinstance(own, FunctionType | ModuleType):
            return thing
        if not (is_users(own, root) or module_name(own).startswith("hedgeray.payoffs")):
            return thing
        if isinstance(own, ModuleType):
            if (own, names) not in copies:
                module = copies[own, names] = ModuleType(own.__name__)
                vars(module).update({n: copy(vars(own)[n], names) for n in names if n in vars(own)})
            return copies[own, names]
        if own not in copies:
            # Numba imports a function's module by name, which would run the user's file again.
            space, names = own.__globals__ | {"__name__": __name__}, names_in(own.__code__)
            cells = tuple(CellType() for _ in own.__closure__ or ())
            copies[own] = inline(FunctionType(own.__code__, space, None, own.__defaults__, cells))
            space.update({name: copy(space[name], names) for name in names if name in space})
            for cell, original in zip(cells, own.__closure__ or (), strict=True):
                cell.cell_contents = copy(original.cell_contents, names)
        return copies[own]

    compiled = copy(root)
    return inline(root) if compiled is root else compiled
