"""Where a simulated result crosses a level, along one input."""
