import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import qmc

from hedgeray.numerics import points
from hedgeray.numerics.points import SCRAMBLES, Bank, sobol_directions
from tests.threads import interleave


def test_sobol_points_are_scipys():
    bits = np.arange(2**13)[:, None, None] >> np.arange(13) & 1
    ours = np.bitwise_xor.reduce(bits * sobol_directions(), axis=2) / 2**13
    theirs = qmc.Sobol(16, scramble=False).random(2**13)
    assert np.array_equal(ours[ours[:, 0].argsort()], theirs[theirs[:, 0].argsort()])


def test_each_scramble_is_stratified_and_its_own():
    uniforms = special.ndtr(Bank(3).take(8, 40)).transpose(1, 0, 2).reshape(40, 64, SCRAMBLES)
    assert (np.sort(np.floor(uniforms * 64), axis=1) == np.arange(64)[:, None]).all()
    cells = np.floor(uniforms[0] * 8) * 8 + np.floor(uniforms[1] * 8)
    assert (np.sort(cells, axis=0) == np.arange(64)[:, None]).all()
    assert stats.kstest(uniforms[:, 0].ravel(), "uniform").pvalue > 0.01


def test_a_bank_keeps_its_numbers_as_it_grows():
    bank = Bank(0)
    small = bank.take(2, 8).copy()
    assert np.array_equal(bank.take(16, 24)[:2, :8], small)
    assert not np.array_equal(Bank(1).take(2, 8), small)


@pytest.mark.parametrize("other_shape", [(1, 8), (2, 16), (4, 8)])
def test_threads_can_share_a_bank(other_shape):
    expected = Bank(11).take(4, 16)

    def take(bank, chunks, dimensions):
        taken = bank.take(chunks, dimensions)[:chunks, :dimensions]
        assert np.array_equal(taken, expected[:chunks, :dimensions])

    interleave(
        points,
        make=lambda: Bank(11),
        one=lambda bank: take(bank, 2, 16),
        other=lambda bank: take(bank, *other_shape),
    )
