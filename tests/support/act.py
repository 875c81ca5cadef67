"""Runs a workflow under act, with no network but loopback. docs/architecture.md names the variables."""

import itertools
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.support.github import REPOSITORY
from tests.support.workflow import KEY, TOKEN

ROOT = Path(__file__).parents[2]
ACT = os.environ.get("GATE_ACT")
CACHE_ACTION = os.environ.get("GATE_ACT_CACHE")  # A copy of actions/cache.
RUNNER_IMAGE = os.environ.get("GATE_ACT_RUNNER") or os.environ.get("GATE_IMAGE")  # actions/cache needs node in it.
BASE_IMAGE = os.environ.get("GATE_ACT_BASE")  # In place of the Dockerfile's, since act passes no build arguments.


class Act:
    """Each run has a new workspace. Runs share only act's cache server, as they share GitHub's."""

    def __init__(self, github, model, folder):
        self._github, self._model, self._folder = github, model, folder
        self._run_ids = itertools.count(1)
        self._action = folder / "action"
        unused = shutil.ignore_patterns(".*", "tests", "docs", "benchmarks", "__pycache__")
        shutil.copytree(ROOT, self._action, ignore=unused)
        if BASE_IMAGE:
            recipe = self._action / "Dockerfile"
            text = re.sub(r"(?<=ARG BASE_IMAGE=)\S+", BASE_IMAGE, recipe.read_text())
            # Such an image may hold gate's wheels and forbid any index. After the build it should be like the stock one.
            recipe.write_text(text + "ENV PIP_NO_INDEX=0\n")

    def run(self, workflow):
        run_id = next(self._run_ids)
        home = self._folder / f"run-{run_id}"
        (home / "workspace").mkdir(parents=True)
        (home / "gate.yml").write_text(workflow)
        (home / "event.json").write_text(json.dumps({"action": "synchronize", "pull_request": self._github.pull()}))
        actions = {"OWNER/gate@main": self._action}
        actions |= {f"actions/cache@{ref}": CACHE_ACTION for ref in re.findall(r"actions/cache/\w+@(\w+)", workflow)}
        variables = {
            "GITHUB_API_URL": self._github.url,
            "GITHUB_REPOSITORY": REPOSITORY,
            "GITHUB_RUN_ID": run_id,
            "OPENAI_BASE_URL": self._model.url,
        }
        options = [
            ("--workflows", home / "gate.yml"),
            ("--eventpath", home / "event.json"),
            ("--platform", f"ubuntu-latest={RUNNER_IMAGE}"),
            ("--network", "host"),
            ("--container-daemon-socket", os.environ.get("DOCKER_HOST", "/var/run/docker.sock")),
            ("--action-cache-path", self._folder / "actions"),
            ("--cache-server-path", self._folder / "caches"),
            ("--cache-server-addr", "127.0.0.1"),
            ("--secret", f"GITHUB_TOKEN={TOKEN}"),
            ("--secret", f"OPENAI_API_KEY={KEY}"),
            *(("--local-repository", f"{name}={path}") for name, path in actions.items()),
            *(("--env", f"{name}={value}") for name, value in variables.items()),
        ]
        command = [ACT, "pull_request", "--pull=false", "--action-offline-mode", "--rebuild", "--rm"]
        return subprocess.run(
            [*command, *(f"{name}={value}" for name, value in options)],
            cwd=home / "workspace",
            env={**os.environ, "ACT_DISABLE_VERSION_CHECK": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
