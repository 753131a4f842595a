"""Numerical kernels: arrays in, arrays out. Large problems use compiled versions."""
