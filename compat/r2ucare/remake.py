"""Record R2ucare's results for tests/rmark/test_release.py: python compat/r2ucare/remake.py

R2ucare is a reference, not a mirrored package, so its record is kept beside the test that reads it.
"""

import subprocess
from pathlib import Path

from fsa_py.crosscheck.mirrors import Mirror, Package
from fsa_py.crosscheck.recording.recorder import record

HERE = Path(__file__).resolve().parent
FUNCTIONS = ("test3sr", "test3sm", "test2ct", "test2cl", "overall_CJS")
WATCHED = Package("R2ucare", "", "", tuple(Mirror(name, "") for name in FUNCTIONS))

if __name__ == "__main__":
    out = HERE.parents[1] / "tests" / "rmark" / "r2ucare"
    print(record(HERE / "components.R", out, True, [WATCHED], subprocess.DEVNULL))
