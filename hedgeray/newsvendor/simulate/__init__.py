"""Kernels that turn a market into its curves."""
