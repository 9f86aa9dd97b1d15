"""Datasets in object storage. Only `client` and `sql` load a library, and only when used."""
