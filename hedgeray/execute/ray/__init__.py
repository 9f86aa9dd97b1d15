"""The only place for Ray."""
