"""A fingerprint changes with all that a user's code depends on, and with nothing else."""

import pytest

from hedgeray.payoffs.usercode.fingerprint import fingerprint

HEAD = "import functools, numba, numpy as np, hedgeray\n"
USE = "\nclass Mine(hedgeray.Payoff):\n    def value(self, q, sizes):\n        return helper(1)\n"


def fingerprint_of(source):
    space = {"__name__": "mine"}
    exec(HEAD + source, space)
    return fingerprint(space["Mine"])


@pytest.mark.parametrize(
    "source",
    [
        "def helper(x): return 7 * x",
        "def helper(x, k=7): return k * x",
        "K = 7\ndef helper(x): return K * x",
        "K = np.array([1, 7])\ndef helper(x): return K[x]",
        "K = {'a': [7]}\ndef helper(x): return K['a'][0]",
        "def made(k): return lambda x: k * x\nhelper = made(7)",
        "def inner(x): return 7\ndef helper(x): return [inner(y) for y in (x,)]",
        "def helper(x): return helper(x - 1) if x else 7",
        "@numba.njit\ndef helper(x): return 7 * x",
        "@numba.vectorize\ndef helper(x): return 7 * x",
        "@np.vectorize\ndef helper(x): return 7 * x",
        "@functools.cache\ndef helper(x): return 7 * x",
        "helper = functools.partial(max, 7)",
        "class C:\n    def __call__(self, x): return 7\nhelper = C()",
        "class C:\n    def __call__(self, x): return self.k\nhelper = C()\nhelper.k = 7",
    ],
)
def test_an_edit_to_a_helper(source):
    before = fingerprint_of(source + USE)
    assert fingerprint_of(f"# A remark.\n\n{source}\nUNUSED = 1{USE}") == before
    assert fingerprint_of(source.replace("7", "8") + USE) != before


@pytest.mark.parametrize(
    ("body", "counts"),
    [
        ("limit = 7", True),
        ("@property\n    def limit(self): return 7", True),
        ("@staticmethod\n    def limit(): return 7", True),
        ("limit: float = 7", False),
    ],
)
def test_an_edit_to_a_base_class_counts_unless_it_is_a_stored_parameter(body, counts):
    source = f"class Base(hedgeray.Payoff):\n    {body}\nclass Mine(Base): ...\n"
    assert (fingerprint_of(source) != fingerprint_of(source.replace("7", "8"))) == counts
