"""Users' files in, parameters and config files out."""
