"""Fitting an asset or a car to its history."""
