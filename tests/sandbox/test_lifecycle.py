"""No container outlives its run, and a sandbox's failure is an error."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gate import api
from gate.errors import SandboxError
from gate.sandbox.containers import LABEL, DockerBackend
from gate.sandbox.local import LocalBackend
from gate.sandbox.pool import Pool
from gate.sandbox.worker import Worker
from tests.conftest import IMAGE
from tests.support.cases import PAGES_RIGHT, judge, pages
from tests.support.engine import EngineRelay, eventually
from tests.support.server import Response
from tests.support.workflow import RIGHT, WRONG


@pytest.fixture
def engine(monkeypatch):
    with EngineRelay() as relay:
        monkeypatch.setenv("DOCKER_HOST", relay.url)
        Path("paging.py").write_text(RIGHT)
        yield relay


@pytest.mark.docker
@pytest.mark.parametrize(("failures", "verdict"), [(0, "corroborated"), (999, "error")])
def test_none_left_after_success_or_failure(engine, model, failures, verdict):
    model.fail(Response(500, {}), failures)
    assert api.check(["paging.py"]).results[0].verdict == verdict
    assert engine.names
    assert engine.containers() == []


@pytest.mark.docker
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_none_left_after_a_signal(engine, number):
    Path("case.json").write_text(pages(prelude="while True:\n    pass\n").to_json())
    with subprocess.Popen([sys.executable, "-m", "gate", "replay", "case.json"], stderr=subprocess.PIPE) as process:
        assert eventually(lambda: any(found["State"] == "running" for found in engine.containers()))
        process.send_signal(number)
        errors = process.communicate()[1]
    if number == signal.SIGKILL:
        assert eventually(lambda: not engine.containers())
    else:
        assert (process.returncode, errors, engine.containers()) == (128 + number, b"gate: interrupted\n", [])


@pytest.mark.docker
def test_engine_that_dies_is_an_error_and_the_samples_are_kept(engine, model):
    model.fault = lambda request: engine.cut()
    report = api.check(["paging.py"])
    assert (report.status, report.results[0].reason) == (3, "sandbox-failed")
    assert eventually(lambda: not engine.containers())
    assert api.check(["paging.py"], sandbox="local").usage.cached == report.usage.requests > 0


@pytest.mark.docker
def test_lost_container_is_replaced(engine, model):
    def kill(request):
        model.fault = None
        for found in engine.containers():
            engine.client.api.kill(found["Id"])

    model.fault = kill
    assert api.check(["paging.py"], settings={"concurrency": 1}).results[0].verdict == "corroborated"


@pytest.mark.docker
def test_container_settings(engine):
    with Pool(lambda: DockerBackend(IMAGE, pull=False), 1) as pool:
        judge(pages(body=PAGES_RIGHT), pool)
        details = [engine.client.api.inspect_container(found["Id"]) for found in engine.containers()]
    assert len(details) == 2  # The body has one to itself.
    for found in details:
        host = found["HostConfig"]
        assert (host["NetworkMode"], host["ReadonlyRootfs"], found["Mounts"]) == ("none", True, [])
        assert host["Memory"] == host["MemorySwap"] > 0
        assert (host["PidsLimit"], host["NanoCpus"], host["LogConfig"]["Type"]) == (64, 10**9, "none")
        assert os.environ["OPENAI_API_KEY"] not in json.dumps(found)


@pytest.mark.docker
def test_only_expired_leftovers_are_swept(engine):
    client = engine.client
    made = [client.containers.create(IMAGE, ["python3"], labels={LABEL: str(expiry)}).id for expiry in (1, 2**40)]
    DockerBackend(IMAGE, pull=False).close()
    assert eventually(lambda: made[0] not in [found["Id"] for found in client.api.containers(all=True)])
    assert client.containers.get(made[1]).remove() is None


def test_closed_local_back_end_starts_no_process():
    backend = LocalBackend()
    backend.open()
    backend.close()
    with pytest.raises(SandboxError, match="closed"):
        backend.open()


def test_local_sample_that_kills_its_worker_costs_only_itself():
    with Pool(LocalBackend) as pool:
        killer = "import os\nos.kill(os.getppid(), 9)\nreturn -1"
        assert judge(pages([(5, killer), (2, PAGES_RIGHT)]), pool).candidate == 5


@pytest.mark.parametrize("job_number", range(4))
def test_workers_lost_in_a_row_never_pass_a_wrong_body(workflow, github, monkeypatch, job_number):
    run, seen, losses = Worker.run, [], iter(range(3))

    def losing(worker, job):
        seen.extend([] if any(job is other for other in seen) else [job])
        if seen[job_number:][:1] == [job] and next(losses, None) is not None:
            worker.close()
        return run(worker, job)

    monkeypatch.setattr(Worker, "run", losing)
    github.push({"paging.py": WRONG})
    assert workflow.run().status in (1, 3)
