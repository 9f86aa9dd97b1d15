"""What differs between two sets of cells: read the sides, pair them, and sum up the changes."""
