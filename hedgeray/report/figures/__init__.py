"""Which figures a report can hold, and which of them a dataset has."""
