"""Any result against any input: the rows asked for, a layout that suits them, and its chart."""
