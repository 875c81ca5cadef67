"""gate against GitHub's API description, and as a real workflow step. Each needs something from outside."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.conftest import IMAGE
from tests.support import openapi
from tests.support.github import BOT, REPOSITORY
from tests.support.workflow import KEY, STUB, TOKEN, WRONG

ROOT = Path(__file__).parent.parent
WORKFLOW = """
on: pull_request
jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: ./
        id: gate
        with:
          api-key: ${{ secrets.MODEL_KEY }}
          base-url: MODEL_URL
      - run: echo "selected=${{ steps.gate.outputs.selected }}"
"""


@pytest.mark.skipif(not openapi.DESCRIPTION, reason="set GITHUB_OPENAPI to api.github.com.json of @octokit/openapi")
def test_traffic_fits_the_api_description(workflow, github):
    github.add_review(BOT, "draft", "PENDING")
    github.start({f"m{n}.py": f"X = {n}\n" for n in range(9)})
    github.push({**{f"m{n}.py": f"Y = {n}\n" for n in range(9)}, "large.py": "#" * 1_100_000})
    workflow.run()
    github.push({"large.py": None})
    github.refused = {"git/ref": 404}
    for source in (STUB, WRONG.replace("    return", "    extra = 0\n    return")):
        github.push({"pkg/paging.py": source})
        workflow.run()
    assert len(openapi.check_traffic(github.traffic)) == 16


@pytest.mark.docker
@pytest.mark.skipif(not os.environ.get("GATE_ACT"), reason="set GATE_ACT to the path of act; it builds the image")
def test_built_image_as_a_workflow_step(github, model, tmp_path):
    checkout = tmp_path / "checkout"
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "tests", "docs", "benchmarks", "__pycache__"))
    (checkout / "flow.yml").write_text(WORKFLOW.replace("MODEL_URL", model.url))
    github.push({"paging.py": STUB})
    (checkout / "event.json").write_text(json.dumps({"pull_request": github.pull()}))
    command = [os.environ["GATE_ACT"], "pull_request", "-W", "flow.yml", "-e", "event.json", "--bind"]
    command += [
        "-P",
        f"ubuntu-latest={IMAGE}",
        "--pull=false",
        "--action-offline-mode",
        "--no-cache-server",
        "--rebuild",
    ]
    command += ["--network", "host", "--container-daemon-socket", os.environ.get("DOCKER_HOST", "/var/run/docker.sock")]
    command += ["--env", f"GITHUB_API_URL={github.url}", "--env", f"GITHUB_REPOSITORY={REPOSITORY}"]
    command += ["-s", f"GITHUB_TOKEN={TOKEN}", "-s", f"MODEL_KEY={KEY}"]
    environment = {**os.environ, "ACT_DISABLE_VERSION_CHECK": "1"}
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| selected=1" in done.stdout

    github.accept(github.comments[0])
    scope = {}
    exec(github.text("paging.py"), scope)  # The test's own scripted sample.
    assert [scope["page_count"](items, 10) for items in (0, 10, 11)] == [0, 1, 2]
    if openapi.DESCRIPTION:
        assert "pulls/create-review" in openapi.check_traffic(github.traffic)
