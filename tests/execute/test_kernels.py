from hedgeray.execute import kernels
from hedgeray.execute.kernels import Kernels
from hedgeray.newsvendor.bulk.solve import _solve_each


def test_a_node_takes_only_the_kernels_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    own = {"backtest.py311.nbi": b"own index", "backtest.py311.1.nbc": b"own code"}
    lacking = {"frontier.py311.nbi": b"index", "frontier.py311.1.nbc": b"code"}
    kernels.unpack(own)
    kernels.unpack(dict.fromkeys([*own, "backtest.py311.2.nbc"], b"another's") | lacking)
    assert kernels.pack() == own | lacking
    assert kernels.describe_cache(Kernels.MAIN) == (tmp_path.name, False)


def test_what_is_loaded_is_found_in_the_cache_and_is_what_a_sweep_calls(sweep):
    kernels.load(Kernels.BULK)
    assert kernels.describe_cache(Kernels.BULK).is_filled
    sweep("frontier", "asset.x0=linspace(30,110,60)", "target.ratio=0.9,1")
    assert len(_solve_each.signatures) == 1
