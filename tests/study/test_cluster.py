"""The same calls on a real Dask scheduler with two worker processes, all on loopback."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from fsa_py import InputError, batch, study
from fsa_py.cli import main
from fsa_py.core import cluster
from fsa_py.core.parallel import each
from fsa_py.rmark import bootstrap_chat, create_model_list, mark, mark_wrapper

dask = pytest.importorskip("dask", reason="needs the extra `cluster`")
distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

POND = {"N": 400, "k": 4, "phi": 0.8, "p": [0.4, 0.6]}


class Cluster:
    def __init__(self, folder):
        self.folder, self.nodes = folder, []
        self.address = self._start().stdout.readline().strip()
        assert self.address.startswith("tcp://127.0.0.1:")
        self.workers = [self._start(self.address) for _ in range(2)]
        for worker in self.workers:
            assert worker.stdout.readline().startswith("tcp://127.0.0.1:")

    def _start(self, *arguments):
        command = [sys.executable, Path(__file__).with_name("dask_node.py"), *arguments]
        settings = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        # A call to the dead worker would otherwise be retried for half a minute.
        settings["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "5s"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.nodes.append(subprocess.Popen(command, env=settings, **pipes))
        return self.nodes[-1]

    def close(self):
        for node in reversed(self.nodes):
            node.kill()
            node.communicate()


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("dask"))
    yield started
    started.close()


@pytest.fixture(scope="module")
def fish():
    return study.simulate(N=400, k=4, phi=0.8, p=0.6, seed=1)


def test_a_worker_that_dies_in_mid_run_changes_nothing(nodes, tmp_path):
    here, token = os.getpid(), tmp_path / "died"

    def fatal_once(fish, calls=[]):  # noqa: B006
        calls.append(None)
        if os.getpid() != here and len(calls) == 4:
            try:
                token.mkdir()
            except FileExistsError:
                pass
            else:
                os._exit(9)
        return {"N": len(fish)}

    methods = ["pseudo", fatal_once]
    found = study.run(POND, methods, 12, out=tmp_path / "out", scheduler=nodes.address)
    assert [worker.poll() for worker in nodes.workers].count(9) == 1
    serial = study.run(POND, methods, 12, n_jobs=1)
    pd.testing.assert_frame_equal(found.replicates, serial.replicates, check_exact=True)
    assert not found.summary()["failures"].any()


@pytest.fixture
def sent(monkeypatch):
    """The jobs that go to the scheduler."""
    jobs, submit = [], distributed.Client.submit

    def spy(client, call, **options):
        jobs.append(call)
        return submit(client, call, **options)

    monkeypatch.setattr(distributed.Client, "submit", spy)
    return jobs


def test_a_model_set(nodes, fish, sent):
    models = create_model_list("CJS", Phi=["~1", "~time"])
    there, here = (mark_wrapper(models, data=fish, scheduler=s) for s in (nodes.address, None))
    assert len(sent) == 2
    pd.testing.assert_frame_equal(there.model_table, here.model_table, check_exact=True)


def test_the_bootstrap_of_c_hat(nodes, fish, sent):
    fit = mark(fish, model="CJS")
    there, here = (bootstrap_chat(fit, 3, scheduler=s) for s in (nodes.address, None))
    assert len(sent) == 3
    assert there.replicates.equals(here.replicates)


def test_the_bootstrap_of_batch_marks(nodes, fish, sent):
    fit = batch.fit(batch.collapse(fish))
    there, here = (batch.gof(fit, 3, scheduler=s) for s in (nodes.address, None))
    assert len(sent) == 3
    assert list(there.bootstrap) == list(here.bootstrap)


def test_the_command_and_a_design(nodes, tmp_path, sent, capsys):
    file = tmp_path / "plan.toml"
    file.write_text(
        'N = 400\nk = 4\nphi = 0.8\np = 0.5\nmethods = "Jolly"\nreplicates = 3\n[design]'
    )
    assert main(["study", str(file), "--scheduler", nodes.address]) == 0
    there = capsys.readouterr().out
    assert len(sent) == 1
    assert main(["study", str(file), "--jobs", "1"]) == 0
    assert capsys.readouterr().out == there


def test_a_users_client_stays_open_and_jobs_keep_their_order(nodes, monkeypatch):
    monkeypatch.setattr(cluster, "_IN_FLIGHT", 2)
    jobs = [(abs, -1), [1, 2, 3], (), "abcd", {"a": 1}]  # the first is a task in Dask's eyes
    with distributed.Client(nodes.address, set_as_default=False) as client:
        assert list(each(len, jobs, scheduler=client)) == [2, 3, 0, 4, 1]
        with pytest.raises(ValueError, match="invalid literal"):
            list(each(int, ["1", "x", "3"], scheduler=client))
        assert client.status == "running"


def test_workers_of_another_version_are_refused(nodes, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0")
    with pytest.raises(InputError, match="Install the same version"):
        list(each(abs, [1], scheduler=nodes.address))


def test_a_scheduler_that_does_not_answer():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answered"):
            list(each(abs, [1], scheduler=f"127.0.0.1:{silent.getsockname()[1]}"))


@pytest.mark.parametrize("address", ["", "8786", "tcp://:8786", "127.0.0.1:99999", 8786, True])
def test_an_address_must_be_whole(address):
    with pytest.raises(InputError, match="host and port"):
        cluster.check_scheduler(address)


def test_a_lost_scheduler_gives_one_message(tmp_path):
    script = """if True:
        import sys, time
        from fsa_py import InputError
        from fsa_py.core.parallel import each
        try:
            for _ in each(time.sleep, [0.05] * 500, scheduler=sys.argv[1]):
                print(flush=True)
        except InputError as error:
            sys.exit(str(error))
    """
    own = Cluster(tmp_path)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    try:
        with subprocess.Popen([sys.executable, "-c", script, own.address], **pipes) as user:
            user.stdout.readline()
            own.nodes[0].kill()
            said = user.communicate()[1]
    finally:
        own.close()
    assert said == "The Dask scheduler went away or cancelled the jobs before they were done.\n"


def test_a_job_s_own_failure_to_read_is_not_blamed_on_the_scheduler(nodes, tmp_path):
    with pytest.raises(FileNotFoundError):
        list(each(open, [tmp_path / "absent"], scheduler=nodes.address))
