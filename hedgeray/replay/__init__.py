"""Real prices for a replay: reading them, fitting on them, and making cells of their months."""
