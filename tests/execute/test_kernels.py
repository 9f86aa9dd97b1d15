from hedgeray.execute import kernels


def test_a_node_takes_only_the_kernels_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    own = {"backtest.py311.nbi": b"own index", "backtest.py311.1.nbc": b"own code"}
    lacking = {"frontier.py311.nbi": b"index", "frontier.py311.1.nbc": b"code"}
    kernels.unpack(own)
    assert not kernels.describe_cache().is_filled
    kernels.unpack(dict.fromkeys([*own, "backtest.py311.2.nbc"], b"another's") | lacking)
    assert kernels.pack() == own | lacking
    assert kernels.describe_cache() == (tmp_path.name, True)
