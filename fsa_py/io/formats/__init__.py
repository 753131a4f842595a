"""Stage 1: from the bytes of a file, or a table in memory, to a grid of text."""
