"""Optima of a payoff's averages: its largest mean, and the points of its frontiers."""
