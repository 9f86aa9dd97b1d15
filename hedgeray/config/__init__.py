"""From config files and overrides to a checked design. The only place for Hydra.

Start at sweep.py, which names the steps.
"""
