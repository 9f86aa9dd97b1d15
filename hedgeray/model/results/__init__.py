"""The records that solvers fill: each result's one declaration."""
