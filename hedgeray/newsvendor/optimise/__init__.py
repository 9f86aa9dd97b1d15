"""Optima on a market's curves."""
