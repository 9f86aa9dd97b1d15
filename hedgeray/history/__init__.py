"""Reading users' series from spreadsheets and text files."""
