"""Samples of the market sizes, and averages of a payoff over them."""
