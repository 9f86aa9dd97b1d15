"""Optima on a market's curves. Results are columns of floats, where NaN means undefined."""
