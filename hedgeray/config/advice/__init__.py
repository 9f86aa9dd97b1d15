"""What a user likely meant, and what to type for it. Nothing here changes a sweep."""
