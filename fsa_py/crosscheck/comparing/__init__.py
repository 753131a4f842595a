"""Find where two results differ, and decide what explains each difference."""
