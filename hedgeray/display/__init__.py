"""How results look: as plain text, and as HTML in a notebook."""
