"""Settings and bases that change while a pull request is open, and pull requests that change the settings."""

import pytest

from tests.support.github import refusal
from tests.support.server import Response
from tests.support.workflow import WRONG

SETTINGS = ".github/gate.yml"
STRICT = "fail-on: unverified\n"
TYPO = "fail_on: unverified\n"
BARE = {"a.py": "def bare(x):\n    return x\n"}  # It passes by default, and blocks under `unverified`.


@pytest.mark.parametrize("refusals", range(4))
def test_rerun_reads_the_settings_at_the_tip_of_the_base(workflow, github, refusals):
    github.refused = dict([("git/ref", 404), ("branches", 403), ("commits", 404)][:refusals])
    github.branch = "release/1.x"
    github.push(BARE)
    event = github.pull()
    assert workflow.run(payload=event).status == 0
    github.advance_base({SETTINGS: STRICT})
    assert github.pull()["base"] == event["base"]
    assert workflow.run(payload=event).status == 1


def test_server_that_will_not_name_the_tip_leaves_the_last_known_base(workflow, github):
    github.start({SETTINGS: STRICT})
    github.push(BARE)
    github.refused = {"main": 404}
    run = workflow.run()
    assert run.status == 1
    assert "settings are those of the last push" in run.summary


@pytest.mark.parametrize("fault", [Response(500, {}), refusal(403, "API rate limit exceeded")])
def test_outage_does_not_bring_back_old_settings(workflow, github, fault):
    github.push(BARE)
    github.advance_base({SETTINGS: STRICT})
    github.fail(fault, 99, lambda request: "git/ref" in request.path)
    assert workflow.run().status == 3


def test_retargeted_pull_request_is_checked_against_its_new_base(workflow, github):
    github.start(BARE)
    github.push({"notes.txt": "x"})
    old_event = github.pull()
    assert workflow.run().results == []
    github.retarget("stable", {})
    github.advance_base({SETTINGS: STRICT})
    assert [workflow.run(payload=event).status for event in (github.pull(), old_event)] == [1, 1]


def test_nothing_is_posted_for_a_base_that_was_left_during_the_run(workflow, github):
    github.push(BARE)
    github.fault = lambda request: github.retarget("stable", {}) if request.path.endswith("/reviews") else None
    assert "another base" in workflow.run(fail_on="unverified").summary
    assert github.reviews == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({SETTINGS: TYPO}, "did you mean fail-on?"),
        ({SETTINGS: "exclude: ['!']"}, "bad glob"),
        ({SETTINGS: "requirements: nowhere.txt"}, "nowhere.txt would not exist"),
        ({"needs.txt": None}, "needs.txt would not exist"),
    ],
)
def test_pull_request_that_would_break_later_runs_fails(workflow, github, change, message):
    github.start({SETTINGS: "fail-on: never\non-error: warn\nrequirements: needs.txt\n", "needs.txt": ""})
    github.push(change)
    run = workflow.run()
    assert (run.status, run.outputs["status"], run.results[0]["path"]) == (2, "error", SETTINGS)
    assert message in github.summary
    github.labels = ["gate-override"]
    assert workflow.run().status == 0


def test_typo_loses_no_verdict(workflow, github):
    github.start({SETTINGS: STRICT})
    github.push({SETTINGS: TYPO, **BARE})
    run = workflow.run()
    assert (run.status, [result["path"] for result in run.results]) == (1, [SETTINGS, "a.py"])


def test_requirements_that_came_to_the_base_later_are_no_fault(workflow, github):
    github.push({SETTINGS: "requirements: needs.txt"})
    github.advance_base({"needs.txt": ""})
    assert workflow.run().status == 0


@pytest.mark.parametrize("broken", [TYPO, "a: [", "exclude: ['!']"])
@pytest.mark.parametrize("mended", [STRICT, None])
def test_pull_request_that_mends_the_settings_passes_under_the_defaults(workflow, github, broken, mended):
    github.start({SETTINGS: broken})
    github.push({SETTINGS: mended, **BARE})
    run = workflow.run()
    assert (run.status, len(run.results)) == (0, 1)
    assert "under the defaults" in run.summary


def test_mending_the_settings_is_no_way_round_the_gate(workflow, github):
    github.start({SETTINGS: TYPO})
    github.push({SETTINGS: "fail-on: never\nexclude: ['*']", "paging.py": WRONG})
    assert workflow.run().status == 1


def test_pull_request_that_supplies_the_missing_requirements_is_checked_without_them(workflow, github):
    github.start({SETTINGS: STRICT + "requirements: needs.txt"})
    github.push(BARE)
    assert workflow.run().status == 2
    github.push({"needs.txt": ""})
    assert workflow.run().status == 1


@pytest.mark.parametrize("change", [BARE, {SETTINGS: TYPO + "override-label: ship\n# Still wrong.\n"}])
def test_broken_base_fails_the_others_until_the_label_is_set(workflow, github, change):
    github.start({SETTINGS: TYPO + "override-label: ship\n"})
    github.push(change)
    statuses = []
    for github.labels in ([], ["gate-override"], ["ship"]):
        statuses.append(workflow.run().status)
    assert statuses == [2, 2, 0]
    assert "did you mean fail-on?" in github.summary


@pytest.mark.parametrize(
    ("proposed", "hint"),
    [(STRICT + "exclude: a.py", "`exclude`"), ("fail-on: refuted", "would let"), (STRICT + "exclude: b.py", None)],
)
def test_settings_that_would_have_helped_are_said_to_apply_after_the_merge(workflow, github, proposed, hint):
    github.start({SETTINGS: STRICT})
    github.push({SETTINGS: proposed, **BARE})
    assert workflow.run().status == 1
    assert ("after the merge" in github.summary) == bool(hint)
    assert hint is None or hint in github.summary


class TestShards:
    def test_shard_with_an_error_fails_so_that_it_is_run_again(self, workflow, github, model):
        github.push({"paging.py": WRONG})
        model.fail(Response(401, {}), 999)
        assert [workflow.run(shard=shard).status for shard in ("1/2", "2/2")] == [3, 0]
        assert workflow.run(merge=".gate/shards").results[0]["reason"] == "bad-key"
        model.fault = None
        assert [workflow.run(shard="1/2").status, workflow.run(merge=".gate/shards").status] == [0, 1]

    @pytest.mark.parametrize(("settings", "labels"), [("on-error: warn", []), ("", ["gate-override"])])
    def test_shard_passes_if_the_merge_will(self, workflow, github, settings, labels):
        github.start({SETTINGS: settings})
        github.push({"broken.py": "def f(:\n"})
        github.labels = labels
        assert [workflow.run(shard="1/1").status, workflow.run(merge=".gate/shards").status] == [0, 0]

    @pytest.mark.parametrize(("later", "status"), [("exclude: b.py", 3), ("max-functions: 9", 3), ("max-tokens: 9", 0)])
    def test_shards_that_shared_out_different_functions_are_not_merged(self, workflow, github, later, status):
        github.push(BARE)
        workflow.run(shard="1/2")
        github.advance_base({SETTINGS: later})
        workflow.run(shard="2/2")
        assert workflow.run(merge=".gate/shards").status == status

    def test_merge_reports_a_typo_once(self, workflow, github):
        github.push({SETTINGS: TYPO})
        assert [workflow.run(shard=shard).status for shard in ("1/2", "2/2")] == [0, 0]
        run = workflow.run(merge=".gate/shards")
        assert (run.status, len(run.results)) == (2, 1)

    def test_planted_results_fail_the_merge_whatever_on_error_says(self, workflow, github):
        github.push({".gate/shards/shard-1-of-1.json": "{}"})
        assert workflow.run(merge=".gate/shards", on_error="warn").status == 3
