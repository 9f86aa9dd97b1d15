"""Optima of those averages."""
