"""Altair charts of those rows."""
