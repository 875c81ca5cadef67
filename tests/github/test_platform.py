"""gate against GitHub's API description, under act and under pre-commit. Each needs something from outside."""

import io
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.support import openapi
from tests.support.act import ACT, CACHE_ACTION, Act
from tests.support.github import BOT
from tests.support.server import Response, Server
from tests.support.workflow import RIGHT, STUB, WRONG

ROOT = Path(__file__).parents[2]
WORKFLOW = """
on: pull_request
jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: OWNER/gate@main
        id: gate
        with:
          api-key: ${{ secrets.OPENAI_API_KEY }}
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
@pytest.mark.skipif(not ACT, reason="set GATE_ACT to the path of act; it builds the image")
def test_built_image_as_a_workflow_step(github, model, tmp_path):
    github.push({"paging.py": STUB})
    done = Act(github, model, tmp_path).run(WORKFLOW)
    assert done.returncode == 0, done.stdout
    assert "| selected=1" in done.stdout

    github.accept(github.comments[0])
    scope = {}
    exec(github.text("paging.py"), scope)  # The test's own scripted sample.
    assert [scope["page_count"](items, 10) for items in (0, 10, 11)] == [0, 1, 2]
    if openapi.DESCRIPTION:
        assert "pulls/create-review" in openapi.check_traffic(github.traffic)


class OnePackageIndex(Server):
    """A package index with a wheel of `paperweight`."""

    WHEEL = "paperweight-1.0-py3-none-any.whl"

    def respond(self, request):
        if request.path == "/simple/paperweight/":
            return Response(200, f'<a href="/{self.WHEEL}">{self.WHEEL}</a>'.encode(), {"Content-Type": "text/html"})
        if request.path != f"/{self.WHEEL}":
            return Response(404, b"")
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as wheel:
            wheel.writestr("paperweight.py", "GRAMS = 80\n")
            about = "paperweight-1.0.dist-info"
            wheel.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\nName: paperweight\nVersion: 1.0\n")
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")
        return Response(200, data.getvalue(), {"Content-Type": "application/octet-stream"})


@pytest.mark.docker
@pytest.mark.skipif(not (ACT and CACHE_ACTION), reason="set GATE_ACT, and GATE_ACT_CACHE to a copy of actions/cache")
@pytest.mark.parametrize("dependency", [False, True], ids=["no-dependency", "dependency"])
def test_readme_workflow_refutes_a_bug_and_then_pays_nothing(github, model, tmp_path, record_property, dependency):
    pasted = re.search(r"(?ms)^```yaml\n(.*?)^```", (ROOT / "README.md").read_text("utf-8"))[1]
    header = "import paperweight\n\nGRAMS = paperweight.GRAMS\n\n\n" if dependency else ""
    with OnePackageIndex() as index:
        needs = {"requirements.txt": f"--index-url {index.address}/simple\npaperweight\n"} if dependency else {}
        others = [f"m{n}.py" for n in range(6)]  # Enough for an archive to be read.
        github.start({"paging.py": header + RIGHT, **needs, **{name: f"NAME={name!r}\n" for name in others}})
        github.push({"paging.py": header + WRONG, **{name: f"NAME = {name!r}\n" for name in others}})
        act = Act(github, model, tmp_path)
        first = act.run(pasted)
        paid = len(model.traffic)
        second = act.run(pasted)
    record_property("requests", [paid, len(model.traffic) - paid])
    for done in (first, second):
        assert (done.returncode, "gate blocked" in done.stdout) == (1, True), done.stdout
        assert "Traceback" not in done.stdout
    assert "page_count(" in github.summary
    assert (paid > 0, len(model.traffic) - paid, len(github.reviews)) == (True, 0, 1)


@pytest.mark.skipif(not os.environ.get("GATE_PRE_COMMIT"), reason="set GATE_PRE_COMMIT to the path of pre-commit")
def test_hook_under_pre_commit(model, tmp_path):
    """The hook as the manifest has it, but with the gate that is installed here."""
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    hook |= {"language": "system", "args": ["--sandbox", "local"]}
    folder = tmp_path / "repository"
    folder.mkdir()
    (folder / ".pre-commit-config.yaml").write_text(yaml.safe_dump({"repos": [{"repo": "local", "hooks": [hook]}]}))
    environment = {**os.environ, "PRE_COMMIT_HOME": str(tmp_path / "store")}
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    def commit(source, *options):
        (folder / "paging.py").write_text(source)
        run("git", "add", "paging.py", ".pre-commit-config.yaml")
        return run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "x", *options)

    run("git", "init")
    run(os.environ["GATE_PRE_COMMIT"], "install")
    (folder / "scratch.py").write_text(WRONG.replace("page_count", "not_for_sharing"))
    assert commit(RIGHT)[0] == 0
    status, output = commit(WRONG)
    assert (status, "gate blocked" in output) == (1, True)
    commit(WRONG, "--no-verify")
    status, output = run(os.environ["GATE_PRE_COMMIT"], "run", "--all-files")
    assert (status, "gate blocked" in output) == (1, True)
    assert not any("not_for_sharing" in prompt for prompt in model.prompts)
    assert run("git", "status", "--porcelain") == (0, "?? scratch.py\n")
