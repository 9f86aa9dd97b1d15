"""Numba kernels: a market in, curves in the VPQ out. docs/method.md gives the whole method."""
