"""The workflows that people paste, held against how GitHub treats a required check."""

import re
import shutil
from pathlib import Path

import pytest
import yaml

from tests.support.workflow import WRONG

ROOT = Path(__file__).parent.parent


def _workflows():
    yield "own", (ROOT / ".github/workflows/gate.yml").read_text()
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        blocks = re.findall(r"(?ms)^```yaml\n(.*?)^```", page.read_text("utf-8"))
        yield from ((f"{page.stem}-{n}", block) for n, block in enumerate(blocks) if "\njobs:" in block)


WORKFLOWS = {name: yaml.safe_load(text) for name, text in _workflows()}
each_workflow = pytest.mark.parametrize("document", WORKFLOWS.values(), ids=WORKFLOWS)


def triggers(document):
    return document[True]  # YAML reads the key `on` as true.


def steps_using(job, action):
    return [step for step in job["steps"] if action in step.get("uses", "")]


@each_workflow
def test_runs_on_a_new_base_on_a_label_and_in_the_queue(document):
    events = triggers(document)
    types = (events.get("pull_request") or events["pull_request_target"])["types"]
    assert set(types) >= {"opened", "synchronize", "reopened", "edited", "labeled", "unlabeled"}
    assert "merge_group" in events


@each_workflow
def test_required_job_is_never_cancelled_or_skipped(document):
    assert document["concurrency"].keys() == {"group"}  # And no `cancel-in-progress`.
    job = document["jobs"]["gate"]
    assert "concurrency" not in job
    assert job.get("if") == ("always()" if "needs" in job else None)


@each_workflow
def test_what_a_failing_step_leaves_is_kept(document):
    for job in document["jobs"].values():
        for step in (*steps_using(job, "cache/save"), *steps_using(job, "/upload-")):
            assert step["if"] in ("always()", "${{ !cancelled() }}")


@each_workflow
def test_every_job_that_pays_keeps_a_cache_where_github_allows_it(document):
    for job in document["jobs"].values():
        pays = any("api-key" in step.get("with", {}) for step in job["steps"])
        if pays and "pull_request" in triggers(document):
            (restore,), (save,) = steps_using(job, "cache/restore"), steps_using(job, "cache/save")
            assert restore["with"]["path"] == save["with"]["path"] == ".gate/cache"
            assert save["with"]["key"].startswith(restore["with"]["restore-keys"])
            assert "github.run_id" in save["with"]["key"]  # An entry cannot be overwritten.
            assert "github.run_attempt" in save["with"]["key"]


def test_code_scanning_has_the_permissions_of_a_private_repository():
    (job,) = [job for each in WORKFLOWS.values() for job in each["jobs"].values() if steps_using(job, "upload-sarif")]
    assert (job["permissions"]["security-events"], job["permissions"]["actions"]) == ("write", "read")


def test_first_workflow_pays_once(workflow, github, model, tmp_path):
    """A block, then a push that changes only docs, each on a fresh workspace with what the cache steps carry over."""
    restore, gate, save = WORKFLOWS["README-0"]["jobs"]["gate"]["steps"]
    assert gate["with"]["send-code"] is True
    github.push({"paging.py": WRONG})
    assert workflow.run(send_code="true").status == 1
    paid = len(model.traffic)
    shutil.move(workflow.workspace / save["with"]["path"], tmp_path / "saved")
    shutil.rmtree(workflow.workspace)
    shutil.copytree(tmp_path / "saved", workflow.workspace / restore["with"]["path"])
    github.push({"README.md": "More words."})
    assert (workflow.run(send_code="true").status, len(model.traffic)) == (1, paid)
