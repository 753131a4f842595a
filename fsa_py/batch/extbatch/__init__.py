"""extBatchMarking's calls, with their names, data layout and fields."""
