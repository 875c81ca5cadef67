"""Seeded runs with faults injected at random into the model, GitHub and the sandbox.

GATE_FAULT_RUNS sets how many. Each seed runs the workflow twice on one pull request, so that a duplicate could show.
Where there is an engine, every fifth seed uses it; the others use the local sandbox, which starts sooner.
"""

import contextlib
import os
import random
from pathlib import Path

import pytest

from gate.errors import SandboxError
from gate.sandbox.worker import Worker
from tests.conftest import IMAGE
from tests.support.engine import EngineRelay
from tests.support.model import completion
from tests.support.outputs import assert_usable
from tests.support.providers import CUT_OFF, FILTERED, gemini_error
from tests.support.server import Response
from tests.support.workflow import RIGHT, WRONG

FAULTS = [
    Response(0),
    Response(500, {}),
    Response(502, b"<html>"),
    Response(429, {}),
    Response(200, b"{"),
    Response(401, {}),
]
MODEL_FAULTS = [
    *FAULTS,
    Response(400, {}),
    Response(200, {"error": "x"}),
    completion(""),
    completion("def", "length"),
    CUT_OFF,
    FILTERED["openai"],
    gemini_error("API key not valid."),
]
GITHUB_FAULTS = [*FAULTS, Response(403, {"message": "no"}), Response(422, {"message": "no"})]
SETTINGS = ".github/gate.yml"
STORIES = ("plain", "many-files", "tightened", "retargeted", "mended", "typo", "sharded")


def open_pull_request(github, story, source, dice):
    """Set the scene, and return the event. In each story, reading anything stale or altered lets wrong code pass."""
    if story == "many-files":
        github.refused = {part: 404 for part in ("tarball", "graphql", "git/ref") if dice.random() < 0.3}
        github.patches, github.tree_limit = dice.random() < 0.5, dice.choice((10, 1000))
        names = [f"lib{n % 3}/m{n}.py" for n in range(12)]
        github.start({name: f"NAME={name!r}\n" for name in names})
        github.push({name: f"NAME = {name!r}\n" for name in names})
        github.push({".gitattributes": dice.choice(("", "* export-ignore", "* eol=crlf"))})
    elif story in ("tightened", "retargeted"):
        github.start({SETTINGS: "fail-on: never"})
    elif story == "mended":
        github.start({SETTINGS: "fail_on: never"})
        github.push({SETTINGS: "fail-on: never"})
    elif story == "typo":
        github.push({SETTINGS: "fail_on: never"})
    github.push({"paging.py": source})
    event = github.pull()
    if story == "tightened":
        github.advance_base({SETTINGS: "fail-on: refuted"})
    elif story == "retargeted":
        github.retarget("stable", {SETTINGS: "fail-on: never"})
        github.advance_base({SETTINGS: None})
    return event


def children():
    return {pid for path in Path("/proc/self/task").glob("*/children") for pid in _text(path).split()}


def _text(path):
    with contextlib.suppress(OSError):  # The thread has ended.
        return path.read_text()
    return ""


@pytest.mark.parametrize("seed", range(int(os.environ.get("GATE_FAULT_RUNS", "16"))))
def test_run_with_faults(workflow, github, model, monkeypatch, capsys, record_property, tmp_path, seed):
    dice = {name: random.Random(f"{seed}{name}") for name in ("model", "github", "sandbox")}
    rates = {name: own.choice((0, 0, 0.02, 0.02, 0.1, 0.3)) for name, own in dice.items()}

    def strikes(name):
        return dice[name].random() < rates[name]

    def github_fault(request):
        if not strikes("github"):
            return None
        fault = dice["github"].choice(GITHUB_FAULTS)
        if fault.status in (0, 200, 500, 502) and dice["github"].random() < 0.5:
            github.respond(request)  # It took effect, and the answer was lost.
        return fault

    def failing(method):
        def call(worker, *arguments):
            if strikes("sandbox"):
                worker.close()
                if method.__name__ == "start":
                    raise SandboxError("injected")
            return method(worker, *arguments)

        return call

    model.fault = lambda request: dice["model"].choice(MODEL_FAULTS) if strikes("model") else None
    github.fault = github_fault
    monkeypatch.setattr(Worker, "run", failing(Worker.run))
    monkeypatch.setattr(Worker, "start", failing(Worker.start))
    story, wrong = STORIES[seed % len(STORIES)], seed % 4 > 0
    options = {"payload": open_pull_request(github, story, WRONG if wrong else RIGHT, random.Random(seed))}
    pending_shards = ["1/2", "2/2"] if story == "sharded" else []

    def attempt():
        """As "Re-run failed jobs" does, the second attempt leaves out the shards that passed."""
        pending_shards[:] = [shard for shard in pending_shards if workflow.run(shard=shard, **options).status]
        run = workflow.run(merge=".gate/shards" if story == "sharded" else "", **options)
        assert_usable(workflow, {0: "passed", 1: "blocked"}.get(run.status, "error"))
        return run

    running = children()
    with EngineRelay() if IMAGE and seed % 5 == 0 else contextlib.nullcontext() as engine:
        if engine:
            monkeypatch.setenv("DOCKER_HOST", engine.url)
            options |= {"sandbox": "docker", "image": IMAGE}
        runs = [attempt(), attempt()]
        assert not engine or engine.containers() == []
    record_property("statuses", [run.status for run in runs])

    verdict = "refuted" if wrong else "corroborated"
    status = 1 if wrong else 2 if story == "typo" else 0
    for run in runs:
        verdicts = {result["verdict"] for result in run.results}
        assert verdicts <= {verdict, "error"}
        answered = run.status == status and verdict in verdicts
        gave_up = run.status in ((2, 3) if story == "typo" else (3,)) and "error" in verdicts
        assert answered or (gave_up and any(rates.values()))
        assert not any(result["reason"] == "internal-error" for result in run.results)
    assert all("max_tokens" in request.body for request in model.requests)
    assert sum(review["body"].startswith("<!-- gate:summary") for review in github.reviews) <= 1
    assert len(github.comments) <= 1
    assert (children() - running, list(tmp_path.rglob("*.tmp"))) == (set(), [])
    assert "Traceback" not in "".join(capsys.readouterr())
