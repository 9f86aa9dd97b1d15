"""A dataset in, pictures out. Only stored rows are read: nothing is solved here."""
