"""Questions put to a dataset."""
