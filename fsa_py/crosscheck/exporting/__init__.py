"""Turn recorded calls into a Python script, its input tables, and a test against R's numbers."""

from fsa_py.crosscheck.exporting.files import export, script_checker

__all__ = ["export", "script_checker"]
