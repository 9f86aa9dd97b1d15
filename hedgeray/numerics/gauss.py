"""Gauss-Legendre rules on [0, 1], for use inside kernels."""

import math
from functools import cache

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import kernel

MAX_ORDER = 128
# Rows of a rule: `rules[order, row, k]`, for k below the order. The nodes ascend.
GAUSS_NODE, GAUSS_WEIGHT = range(2)
_NEWTON_STEPS = 5


@kernel
def gauss_rules() -> Floats:
    """The rule of every order up to MAX_ORDER, from the roots of Legendre's polynomials."""
    rules = np.zeros((MAX_ORDER + 1, 2, MAX_ORDER))
    for order in range(1, MAX_ORDER + 1):
        for k in range((order + 1) // 2):
            root = math.cos(math.pi * (k + 0.75) / (order + 0.5))
            slope = 1.0
            for _ in range(_NEWTON_STEPS):
                previous = 1.0
                value = root
                for degree in range(2, order + 1):
                    following = (2 - 1 / degree) * root * value - (1 - 1 / degree) * previous
                    previous = value
                    value = following
                slope = order * (root * value - previous) / (root * root - 1)
                root -= value / slope
            mirrored = order - 1 - k
            weight = 1 / ((1 - root * root) * slope**2)
            rules[order, GAUSS_NODE, k] = (1 - root) / 2
            rules[order, GAUSS_NODE, mirrored] = (1 + root) / 2
            rules[order, GAUSS_WEIGHT, k] = weight
            rules[order, GAUSS_WEIGHT, mirrored] = weight
    return rules


shared_rules = cache(gauss_rules)
