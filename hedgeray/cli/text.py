"""Plain tables and readable numbers for the terminal."""

from hedgeray.display.text import counted, file_size, readable, table_lines

__all__ = ["counted", "file_size", "readable", "table_lines"]
