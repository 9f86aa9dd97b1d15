"""What every subject rests on: errors, declared parameters, records and their tables."""
