"""What is computed from fits: predictions and abundance."""
