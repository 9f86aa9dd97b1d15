"""The main model's solver: it simulates curves in the VPQ, and optimises on them."""
