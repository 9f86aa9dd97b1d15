"""Draws from a fit's error: their cells, and what the fit's plan gets under each."""
