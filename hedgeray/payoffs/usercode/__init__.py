"""A user's own payoff or demand rate: finding, checking, compiling and shipping it."""
