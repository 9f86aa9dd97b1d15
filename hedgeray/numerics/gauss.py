"""Gauss-Legendre rules on [0, 1], for use inside kernels."""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import kernel

MAX_ORDER = 128


@kernel
def gauss_rules() -> Floats:
    """`rules[n, 0, :n]` are the n-point rule's nodes, ascending; `rules[n, 1, :n]` its weights."""
    rules = np.zeros((MAX_ORDER + 1, 2, MAX_ORDER))
    for order in range(1, MAX_ORDER + 1):
        for i in range((order + 1) // 2):
            x, slope = math.cos(math.pi * (i + 0.75) / (order + 0.5)), 1.0
            for _ in range(5):
                value, previous = x, 1.0
                for k in range(2, order + 1):
                    value, previous = (2 - 1 / k) * x * value - (1 - 1 / k) * previous, value
                slope = order * (x * value - previous) / (x * x - 1)
                x -= value / slope
            rules[order, 0, i], rules[order, 0, order - 1 - i] = (1 - x) / 2, (1 + x) / 2
            rules[order, 1, i] = rules[order, 1, order - 1 - i] = 1 / ((1 - x * x) * slope**2)
    return rules
