"""Make the same call in Python and in a live R session."""
