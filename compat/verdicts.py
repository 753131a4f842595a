"""The verdicts of a fixture as text. fixtures/<package>/<name>.verdicts pins them for the tests."""

from collections.abc import Sequence

from fsa_py.crosscheck import Comparison, Report, Verdict


def verdicts_text(comparisons: Sequence[Comparison]) -> str:
    """The counts, then a line for each call on which the two do not simply give the same result."""
    counts = Report(list(comparisons)).counts
    lines = [", ".join(f"{count} {kind}" for kind, count in counts.items() if count)]
    for number, each in enumerate(comparisons, 1):
        if each.verdict is not Verdict.SAME or each.call.error is not None:
            about = f"{number} {each.call.function}: {each.counted_as}"
            lines.append(" ".join([about, *sorted(each.faults)]))
    return "\n".join(lines) + "\n"
