"""Frozen, checked parameters, closed forms and the records of results. No Numba."""
