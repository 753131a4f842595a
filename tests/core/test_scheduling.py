"""When workers start, on a clock that the jobs themselves move."""

import pytest

from fsa_py.core import scheduling


@pytest.mark.parametrize(
    ("seconds", "n_jobs", "copying", "sent"),
    [
        ([0.5] + [0.05] * 63, 2, 0.0, 0),  # a small set never repays its workers
        ([5.0] * 10, 2, 0.0, 9),
        ([5.0] * 10, 1, 0.0, 0),
        ([5.0] * 10, 2, 3.0, 0),  # nor do jobs that take as long to copy as to share
        ([60.0] * 2, 2, 0.0, 0),  # one job left cannot be shared
        ([0.1] * 4 + [5.0] * 16, 2, 0.0, 15),
    ],
)
def test_workers_start_only_when_they_save_time(monkeypatch, seconds, n_jobs, copying, sent):
    clock, handed = [0.0], []

    def job(duration):
        clock[0] += duration
        return duration

    def workers(function, jobs, n_jobs):
        handed.extend(jobs)
        return map(function, jobs)

    monkeypatch.setattr(scheduling.time, "process_time", lambda: clock[0])
    monkeypatch.setattr(scheduling, "each", workers)
    monkeypatch.setattr(scheduling, "_cores", lambda n_jobs: n_jobs)
    monkeypatch.setattr(scheduling, "_copying_seconds", lambda value: copying)
    assert list(scheduling.scheduled(job, seconds, n_jobs)) == seconds
    assert len(handed) == sent
