"""The solver for any payoff. It knows a payoff only through the averages of its samples."""
