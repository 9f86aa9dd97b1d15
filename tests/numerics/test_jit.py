"""Each of Numba's internals that the decorators lean on still has its effect."""

import os
import re
import subprocess
import sys
from fractions import Fraction

import numba
import numpy as np
import pytest
from llvmlite import binding
from numba.core import caching
from numba.core.errors import NumbaError

from hedgeray.numerics import callees, jit
from hedgeray.numerics.jit import fused, helper, inlined, kernel, lean, long_kernel, polynomial


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache folder, for kernels that a test defines."""
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def double(x):
    return 2 * x


def _call_compiled(function, argument):
    return numba.njit(lambda x: function(x))(argument)


@pytest.mark.parametrize(("decorator", "is_held"), [(kernel, 1), (long_kernel, 0)])
def test_only_a_long_kernel_lets_other_threads_run(decorator, is_held, folder):
    holds_gil = numba.types.ExternalFunction("PyGILState_Check", numba.int32())
    assert decorator(lambda: holds_gil())() == is_held


def test_a_helper_may_allocate():
    @helper
    def count_zeros(length):
        return len(np.zeros(length))

    assert _call_compiled(count_zeros, 3) == 3


@pytest.mark.parametrize("decorator", [lean, inlined])
def test_the_others_refuse_to_allocate(decorator):
    @decorator
    def count_zeros(length):
        return len(np.empty(length))

    with pytest.raises(NumbaError, match=r"NRT|Only accept returning of array passed"):
        _call_compiled(count_zeros, 3)


def test_they_refuse_to_return_an_array_within_a_tuple():
    @lean
    def twice(values):
        return values, values

    with pytest.raises(NumbaError, match="must be a `helper`"):
        _call_compiled(twice, np.zeros(2))


@pytest.mark.parametrize(("decorator", "calls"), [(lean, 2), (inlined, 0)])
def test_inlined_inlines_what_llvm_would_leave_as_a_call(decorator, calls):
    # Too long for LLVM to inline of its own accord.
    coefficients = tuple(np.linspace(0, 1, 400).tolist())

    @decorator
    def long_sum(x):
        return polynomial(coefficients, x)

    caller = numba.njit(lambda x: long_sum(x) + long_sum(-x))
    assert caller(0.5) == pytest.approx(np.polyval(coefficients, [0.5, -0.5]).sum())
    code = caller.inspect_llvm(caller.signatures[0])
    body = re.search(r"^define .*?^}", code, re.MULTILINE | re.DOTALL)[0]
    assert len(re.findall(r"call .*long_sum", body)) == calls


def test_a_callee_is_translated_once_for_all_its_callers_and_literals():
    @lean
    def scaled(x, factor=2):
        return x * factor

    @inlined
    def thrice(x):
        return scaled(x, 3)

    before = callees._translate.cache_info().currsize
    caller = numba.njit(lambda x: (scaled(x), thrice(x), scaled(factor=4, x=x)))
    assert caller(1.5) == (3, 4.5, 6)
    assert callees._translate.cache_info().currsize == before + 2


@pytest.mark.parametrize("decorator", [kernel, helper, lean, inlined])
def test_dividing_by_zero_gives_infinity(decorator, folder):
    @decorator
    def invert(x):
        return 1 / x

    assert _call_compiled(invert, 0.0) == np.inf


def test_fused_rounds_once_where_the_processor_can():
    x = 1 + 2.0**-30
    rounded_once = float(Fraction(x) ** 2 - 1)
    rounded_twice = x * x - 1
    assert rounded_once != rounded_twice
    result = _call_compiled(lean(lambda x: fused(x, x, -1.0)), x)
    # Only x86 lists the feature. The other processors that Numba serves all have it.
    has_fma = binding.get_host_cpu_features().get("fma", True)
    assert result == (rounded_once if has_fma else rounded_twice)


def test_a_kernel_is_kept_in_our_folder_wherever_its_source_lies(folder):
    def define(file):
        space = {"__name__": __name__}
        exec(compile("def triple(x): return 3 * x", file, "exec"), space)
        return kernel(space["triple"])

    here = define("/here/kernels.py")
    shipped = define("/shipped/kernels.py")
    assert here(2) == shipped(2) == 6
    assert not here.stats.cache_hits
    assert shipped.stats.cache_hits
    assert sorted(file.suffix for file in folder.iterdir()) == [".nbc", ".nbi"]


def test_a_numba_that_picks_another_folder_warns_and_keeps_nothing(folder, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder / "elsewhere"))
    with pytest.warns(RuntimeWarning, match="does not use hedgeray's cache folder"):
        compiled = kernel(double)
    assert compiled(2) == 4
    assert not list(folder.rglob("*.nb?"))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_compiled_again_once(folder, ending, kept):
    kernel(double)(1)
    (file,) = folder.glob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    first, second = kernel(double), kernel(double)
    assert (first(2), second(3)) == (4, 6)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_a_full_disk_does_not_stop_a_kernel(folder, monkeypatch):
    refused = []

    def refuse(self, key, data):
        refused.append(key)
        raise OSError("No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert kernel(double)(2) == 4
    assert refused


def test_a_second_process_loads_a_kernel_without_the_compiler(tmp_path):
    """The kernel allocates, so it also needs Numba's runtime to have been started."""
    code = """
import sys
from hedgeray.numerics.gauss import GAUSS_NODE, gauss_rules
midpoint = gauss_rules()[1, GAUSS_NODE, 0]
print(midpoint, len(gauss_rules.stats.cache_hits), "numba.np.linalg" in sys.modules)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}

    def run():
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    assert run().split() == ["0.5", "0", "True"]
    assert run().split() == ["0.5", "1", "False"]
