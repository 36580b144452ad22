"""From lines of text to a table, and from a table to its clock, subjects and measures."""
