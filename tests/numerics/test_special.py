import numpy as np
import pytest
from scipy import special

from hedgeray.numerics.special import exp, log_cdf, mills, probit


def test_exp():
    x = np.linspace(-700, 700, 2001) + 0.1 * np.sin(np.arange(2001)) ** 2
    assert [exp(value) for value in x[:-1]] == pytest.approx(np.exp(x[:-1]), rel=2e-11, abs=0)


def test_normal_tails():
    x = np.append(0, np.geomspace(1e-3, 1e4, 300))
    exact = special.erfcx(x / np.sqrt(2)) * np.sqrt(np.pi / 2)
    assert [mills(value) for value in x] == pytest.approx(exact, rel=1e-10, abs=0)
    z = np.linspace(-80, 5, 171)
    assert [log_cdf(value).value for value in z] == pytest.approx(special.log_ndtr(z), rel=1e-9)
    assert [probit(value) for value in special.log_ndtr(z)] == pytest.approx(z, abs=1e-8)
