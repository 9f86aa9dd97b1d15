"""Strategies, and what trading them earns."""
