"""Reals at chosen values of any covariate: which rows to give, and their values in one fit."""
