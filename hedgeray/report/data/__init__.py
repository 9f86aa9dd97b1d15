"""The rows behind a figure, and the words for them."""
