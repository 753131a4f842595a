"""Stage 2: from a grid to named columns, with the types of their content."""
