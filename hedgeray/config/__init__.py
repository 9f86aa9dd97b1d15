"""From config files and overrides to a checked design. The only place for Hydra."""
