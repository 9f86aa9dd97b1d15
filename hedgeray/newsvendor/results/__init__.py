"""From optima to rows of results. Each kernel also returns how far its rows need refining."""
