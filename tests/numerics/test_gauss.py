import pytest
from scipy import special

from hedgeray.numerics.gauss import GAUSS_NODE, GAUSS_WEIGHT, gauss_rules


@pytest.mark.parametrize("order", [1, 2, 5, 16, 128])
def test_gauss_rules_are_scipys(order):
    rule = gauss_rules()[order, :, :order]
    nodes, weights = special.roots_sh_legendre(order)
    assert rule[GAUSS_NODE] == pytest.approx(nodes)
    assert rule[GAUSS_WEIGHT] == pytest.approx(weights)
