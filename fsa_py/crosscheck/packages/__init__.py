"""For each R package: what is mirrored, how it is called, and how it is compared."""

from fsa_py.crosscheck.packages import batch, fsa, rmark

PACKAGES = (fsa.PACKAGE, rmark.PACKAGE, batch.PACKAGE)
