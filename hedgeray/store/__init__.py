"""The dataset, for any tables: its parts, its manifest, commits and queries."""
