"""What blocks a merge, seen through the action."""

import pytest

from tests.support.server import Response
from tests.support.workflow import PAGES, RIGHT, STUB, WRONG

SETTINGS = ".github/gate.yml"
SKIPPED = "# gate: skip\n" + WRONG


@pytest.mark.parametrize(
    ("source", "statuses"),
    [(WRONG, (0, 1, 1)), (RIGHT, (0, 0, 0)), (STUB, (0, 0, 1)), ("def bare(x):\n    return x\n", (0, 0, 1))],
    ids=["refuted", "corroborated", "stub", "undocumented"],
)
def test_fail_on(workflow, github, source, statuses):
    github.push({"paging.py": source})
    assert tuple(workflow.run(fail_on=level).status for level in ("never", "refuted", "unverified")) == statuses


def test_abstention_blocks_only_under_unverified(workflow, github, model):
    model.scripts["page_count"] = {**model.scripts["page_count"], "solve_for_items": ["no"]}
    github.push({"paging.py": WRONG})
    runs = [workflow.run(fail_on=level, samples=5) for level in ("refuted", "unverified")]
    assert [(run.status, run.results[0]["verdict"]) for run in runs] == [(0, "abstained"), (1, "abstained")]


def test_pull_request_cannot_loosen_its_own_gate(workflow, github):
    github.start({SETTINGS: "fail-on: refuted\n"})
    github.push({SETTINGS: "fail-on: never\nexclude: ['*']\n", "paging.py": WRONG})
    assert workflow.run().status == 1


def test_input_wins_over_the_file(workflow, github):
    github.start({SETTINGS: "fail-on: never\n"})
    github.push({"paging.py": WRONG})
    assert (workflow.run(fail_on="").status, workflow.run(fail_on="refuted").status) == (0, 1)


@pytest.mark.parametrize(
    ("settings", "checked"),
    [
        ("", ["lib/b.py", "src/a.py"]),
        ("include: src/", ["src/a.py"]),
        ("exclude: [src/**]", ["lib/b.py"]),
        ("check-tests: true", ["lib/b.py", "lib/test_b.py", "src/a.py", "tests/c.py"]),
    ],
)
def test_scope(workflow, github, settings, checked):
    github.start({SETTINGS: settings})
    github.push(dict.fromkeys(("src/a.py", "src/a.pyi", "lib/b.py", "lib/test_b.py", "tests/c.py"), "def f(x): ...\n"))
    assert [result["path"] for result in workflow.run().results] == checked


@pytest.mark.parametrize(
    ("author", "path", "status"),
    [
        ("contributor", "misc.py", 0),
        ("contributor", "billing/a.py", 1),
        ("Agent[bot]", "misc.py", 1),
        ("agentb", "misc.py", 0),
    ],
)
def test_stricter_rules(workflow, github, author, path, status):
    rules = "rules:\n- {paths: [billing/], fail-on: unverified}\n- {authors: ['*[bot]'], fail-on: unverified}\n"
    github.start({SETTINGS: rules})
    github.author = {"login": author}
    github.push({path: "def bare(x):\n    return x\n"})
    assert workflow.run().status == status


def test_rule_cannot_loosen(workflow, github):
    github.start({SETTINGS: "rules: [{fail-on: never}]"})
    github.push({"paging.py": WRONG})
    assert workflow.run().status == 1


def test_new_skip_comment_is_listed_and_under_unverified_ignored(workflow, github):
    github.push({"paging.py": SKIPPED})
    assert workflow.run().status == 0
    assert "`skip-comment` (`added by this change`)" in github.summary
    run = workflow.run(fail_on="unverified")
    assert (run.status, run.results[0]["verdict"]) == (1, "refuted")
    assert "does not honour" in github.summary


def test_ignored_skip_comment_is_listed_for_right_code_too(workflow, github):
    github.push({"paging.py": "# gate: skip\n" + RIGHT})
    assert workflow.run(fail_on="unverified").status == 0
    assert "does not honour" in github.summary


def test_old_skip_comment_is_honoured(workflow, github):
    github.start({"paging.py": "# gate: skip\n" + RIGHT})
    github.push({"paging.py": SKIPPED})
    run = workflow.run(fail_on="unverified")
    assert (run.status, run.results[0]["reason"]) == (0, "skip-comment")


def test_skip_comment_alone_is_a_change(workflow, github):
    github.start({"paging.py": WRONG})
    github.push({"paging.py": SKIPPED})
    assert workflow.run().results[0]["reason"] == "skip-comment"


def test_override_label_counts_on_a_rerun(workflow, github):
    github.push({"paging.py": WRONG})
    event = github.pull()
    github.labels = ["gate-override"]
    run = workflow.run(payload=event)
    assert (run.status, run.results[0]["verdict"]) == (0, "refuted")
    assert "override label" in github.summary


def test_removed_docstring_is_reported(workflow, github):
    github.start({"paging.py": RIGHT})
    github.push({"paging.py": PAGES.splitlines()[0] + "\n    return 0\n"})
    assert workflow.run().results[0]["reason"] == "docstring-removed"
    assert "docstring-removed" in github.summary


def test_interface_does_not_block(workflow, github):
    github.push({"a.py": 'class A(Protocol):\n    def f(self, x):\n        """Return twice x."""\n'})
    assert workflow.run(fail_on="unverified").status == 0


@pytest.mark.parametrize(("settings", "status"), [("", 3), ("fail-on: never", 3), ("on-error: warn", 0)])
def test_could_not_check(workflow, github, model, settings, status):
    model.fail(Response(503, {}), 9999)
    github.start({SETTINGS: settings})
    github.push({"paging.py": WRONG})
    run = workflow.run()
    assert (run.status, run.results[0]["verdict"]) == (status, "error")


@pytest.mark.parametrize("cap", ["max-tokens: 200\nconcurrency: 1", "max-seconds: 0.001"])
def test_cap_is_never_green(workflow, github, cap):
    github.start({SETTINGS: cap})
    github.push({"paging.py": RIGHT})
    run = workflow.run()
    assert (run.status, run.results[0]["reason"]) == (3, "over-budget")


def test_function_cap_keeps_finished_verdicts(workflow, github):
    github.start({SETTINGS: "max-functions: 1"})
    github.push({"a.py": RIGHT, "b.py": RIGHT})
    run = workflow.run()
    assert (run.status, [result["verdict"] for result in run.results]) == (3, ["corroborated", "error"])
