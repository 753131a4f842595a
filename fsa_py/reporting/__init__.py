"""A whole analysis, from a file or from fits, as a page, a workbook and its settings."""
