"""From `Findings` to files."""
