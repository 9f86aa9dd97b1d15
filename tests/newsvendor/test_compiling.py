import numba

from hedgeray import solve_cell
from hedgeray.newsvendor import compiling
from tests.support import market


def test_the_listed_types_are_those_that_the_solver_uses():
    """Otherwise a kernel would be compiled twice, and the second time on one core."""
    solve_cell(market())
    for calls in compiling.list_calls():
        for kernel, arguments in calls.items():
            assert kernel.signatures == [tuple(map(numba.typeof, arguments))], kernel.__name__


def test_another_process_leaves_its_share_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert compiling._start(2, 4).wait() == 0
    stored = {file.name.split("-")[0].split(".")[1] for file in tmp_path.rglob("*.nbi")}
    assert stored == {kernel.__name__ for kernel in compiling.list_calls()[2]}
