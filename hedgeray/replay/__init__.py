"""A replay of real prices: reading them, making cells of their months, and trading each month."""
