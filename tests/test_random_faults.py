"""Seeded runs with faults injected at random into the model, GitHub and the sandbox.

GATE_FAULT_RUNS sets how many. Each seed runs the action twice on one pull request, so that a duplicate could show.
"""

import contextlib
import os
import random

import pytest

from gate.errors import SandboxError
from gate.sandbox.worker import Worker
from tests.conftest import IMAGE
from tests.support.engine import EngineRelay
from tests.support.model import completion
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
MODEL_FAULTS = [*FAULTS, Response(400, {}), Response(200, {"error": "x"}), completion(""), completion("def", "length")]
GITHUB_FAULTS = [*FAULTS, Response(403, {"message": "no"}), Response(422, {"message": "no"})]


@pytest.mark.parametrize("seed", range(int(os.environ.get("GATE_FAULT_RUNS", "16"))))
def test_run_with_faults(workflow, github, model, monkeypatch, capsys, record_property, seed):
    dice = {name: random.Random(f"{seed}{name}") for name in ("model", "github", "sandbox")}
    rates = {name: own.choice((0, 0.02, 0.1, 0.3)) for name, own in dice.items()}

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
    wrong = seed % 4 > 0
    github.push({"paging.py": WRONG if wrong else RIGHT})

    with EngineRelay() if IMAGE else contextlib.nullcontext() as engine:
        if engine:
            monkeypatch.setenv("DOCKER_HOST", engine.url)
        runs = [workflow.run(**({"sandbox": "docker", "image": IMAGE} if engine else {})) for _ in range(2)]
        assert not engine or engine.containers() == []
    record_property("statuses", [run.status for run in runs])
    for run in runs:
        assert (run.status, run.results[0]["verdict"]) in [
            (1, "refuted") if wrong else (0, "corroborated"),
            (3, "error"),
        ]
        assert run.results[0]["reason"] != "internal-error"
    assert sum(review["body"].startswith("<!-- gate:summary") for review in github.reviews) <= 1
    assert len(github.comments) <= 1
    assert "Traceback" not in "".join(capsys.readouterr())
