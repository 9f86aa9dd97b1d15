"""The cells of a sweep, and their ids. No Hydra."""
