"""From a Hydra config to a dataset: the design, its batches, and the actors that solve them."""
