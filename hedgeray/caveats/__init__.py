"""Checks for answers that are right in the model, but would mislead. Both solvers use them."""
