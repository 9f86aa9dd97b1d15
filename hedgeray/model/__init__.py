"""Frozen, validated parameters and closed forms. Nothing here needs Numba."""
