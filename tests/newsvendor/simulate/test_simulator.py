import numpy as np
import pytest

from hedgeray import Sim
from hedgeray.newsvendor.simulate import simulator
from hedgeray.newsvendor.simulate.simulator import Simulator
from tests.support import market
from tests.threads import interleave


def test_markets_that_differ_only_in_trend_share_their_neutral_law():
    shared = Simulator()
    first = shared.curves(market(alpha=4.18), Sim(), 0)
    second = shared.curves(market(alpha=4.19), Sim(), 0)
    volatile = shared.curves(market(alpha=4.19, sigma=0.34), Sim(), 0)
    assert second.risk_neutral is first.risk_neutral
    assert volatile.risk_neutral is not first.risk_neutral


def _checker(where, sim):
    """A call that checks a shared simulator's curves against those of one that is not shared."""
    alone = Simulator().curves(where, sim, 0)

    def check(shared):
        curves = shared.curves(where, sim, 0)
        assert np.array_equal(curves.risk_neutral.shortfall, alone.risk_neutral.shortfall)
        assert np.array_equal(curves.real_world.shortfall, alone.real_world.shortfall)

    return check


@pytest.mark.parametrize("used", [False, True], ids=["new", "used"])
@pytest.mark.parametrize(
    ("where", "sim"),
    [(market("compact"), Sim()), (market(), Sim(seed=1))],
    ids=["another market", "another seed"],
)
def test_threads_can_share_a_simulator(where, sim, used):
    one = _checker(market(), Sim())

    def make():
        shared = Simulator()
        if used:
            one(shared)
        return shared

    interleave(simulator, make, one, other=_checker(where, sim))
