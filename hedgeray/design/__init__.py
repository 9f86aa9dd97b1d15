"""The cells of a sweep, their ids, and the factors and samples that they are made from."""
