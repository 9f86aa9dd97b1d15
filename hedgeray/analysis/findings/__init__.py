"""What a dataset shows, in a few sentences. Every number and every claim is worked out from it."""
