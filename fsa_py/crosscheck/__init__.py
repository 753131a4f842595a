"""Check Python against R: record a script's calls, replay or export them, or compare live."""

from fsa_py.crosscheck.exporting import export, script_checker
from fsa_py.crosscheck.live_r.bridge import RUnavailableError, why_unavailable
from fsa_py.crosscheck.live_r.checking import CrosscheckWarning, against_r, live
from fsa_py.crosscheck.recording.recorder import record
from fsa_py.crosscheck.records import EXAMPLE, read_record
from fsa_py.crosscheck.replaying import replay
from fsa_py.crosscheck.verdicts import Comparison, Report, Verdict

__all__ = [
    "EXAMPLE",
    "Comparison",
    "CrosscheckWarning",
    "RUnavailableError",
    "Report",
    "Verdict",
    "against_r",
    "export",
    "live",
    "read_record",
    "record",
    "replay",
    "script_checker",
    "why_unavailable",
]
