"""The life of a pull request, against the GitHub stand-in."""

import json
import os

import pytest

from gate.errors import UsageError
from tests.conftest import IMAGE
from tests.support.github import BOT, PERSON, GitHub
from tests.support.model import label, offset
from tests.support.server import Response
from tests.support.workflow import PAGES, RIGHT, STUB, WRONG, Workflow

SELECTED = ("page_count", "selected", "witnesses-agree")
CORROBORATED = ("page_count", "corroborated", "witnesses-agree")
REFUTED = ("page_count", "refuted", "contradicts-witnesses")


def defined(text, name="page_count"):
    namespace = {}
    exec(text, namespace)  # The test's own scripted code.
    return namespace[name]


def test_whole_story(workflow, github, model):
    options = {"sandbox": "docker", "image": IMAGE} if IMAGE else {}
    github.push({"paging.py": STUB})
    run = workflow.run(**options)
    assert (run.status, run.verdicts) == (0, [SELECTED])
    assert [review["commit_id"] for review in github.reviews] == [github.head]
    (suggestion,) = github.comments
    paid = len(model.traffic)

    github.accept(suggestion)
    assert [defined(github.text("paging.py"))(items, 10) for items in (0, 10, 11)] == [0, 1, 2]
    run = workflow.run(**options)
    assert (run.status, run.verdicts, github.comments) == (0, [CORROBORATED], [])

    github.push({"paging.py": WRONG})
    for _ in range(2):
        run = workflow.run(**options)
        assert (run.status, run.verdicts, run.outputs["status"]) == (1, [REFUTED], "blocked")
        assert len(github.comments) == 1
    assert "`page_count(0, 1)` returns `1`. Expected: it returns `0`." in github.summary
    assert [label(request)[1] for request in model.requests[paid:]] == ["ruling"] * 3
    paid = len(model.traffic)

    github.accept(github.comments[0])
    run = workflow.run(**options)
    assert (run.status, run.verdicts, github.comments) == (0, [CORROBORATED], [])
    assert "gate passed: 1 corroborated" in github.summary
    assert len(github.reviews) == 2  # The summary, and the one that carried the fix.
    assert len(model.traffic) == paid


def test_outputs_summary_and_case_file(workflow, github):
    github.push({"paging.py": STUB})
    run = workflow.run()
    assert run.outputs == {
        **dict.fromkeys(("refuted", "errors", "abstained", "skipped", "corroborated"), "0"),
        "status": "passed",
        "selected": "1",
        "results": ".gate/results.json",
        "sarif": ".gate/results.sarif",
        "cases": ".gate/cases",
    }
    assert "def page_count" in run.summary
    (case,) = (workflow.workspace / ".gate/cases").iterdir()
    assert json.loads(case.read_text())["source"] == STUB


def test_undocumented_functions_alone_get_no_review(workflow, github):
    github.push({"a.py": "def bare(x): ...\n"})
    assert "no-docstring" in workflow.run().summary
    assert github.reviews == []
    workflow.run(fail_on="unverified")
    assert "blocks the merge" in github.summary


def test_rerun_and_force_push_repeat_nothing(workflow, github):
    github.push({"paging.py": STUB})
    workflow.run()
    first = [post["id"] for post in github.reviews + github.comments]
    workflow.run()
    github.push({"notes.txt": "amended"})
    workflow.run()
    assert [post["id"] for post in github.reviews + github.comments] == first
    assert github.head[:12] in github.summary


def test_stale_suggestion_stays_if_answered(workflow, github):
    github.push({"paging.py": STUB})
    workflow.run()
    github.reply_to(github.comments[0])
    github.push({"paging.py": RIGHT})
    workflow.run()
    assert [comment["user"] for comment in github.comments] == [BOT, PERSON]


def test_outdated_suggestion_is_replaced(workflow, github):
    github.push({"paging.py": STUB})
    workflow.run()
    github.push({"paging.py": PAGES + "    ...\n"})
    workflow.run()
    assert [comment["line"] for comment in github.comments] == [3]


def test_outage_leaves_earlier_suggestion(workflow, github):
    github.push({"paging.py": STUB})
    workflow.run()
    workflow.model.fail(Response(500, {}), 999)
    assert workflow.run(model="another").status == 3
    assert len(github.comments) == 1


def test_head_moved_before_the_run(workflow, github):
    github.push({"paging.py": WRONG})
    event = github.pull()
    github.push({"paging.py": RIGHT})
    run = workflow.run(payload=event)
    assert (run.status, run.results[0]["reason"], github.reviews) == (3, "head-moved", [])


def test_head_moved_during_the_run(workflow, github, model):
    github.push({"paging.py": WRONG})
    model.fault = lambda request: github.push({"paging.py": RIGHT}) if not model.traffic else None
    run = workflow.run()
    assert (run.status, github.reviews) == (1, [])
    assert "newer commit" in run.summary


@pytest.mark.parametrize(
    "after",
    [
        {"paging.py": WRONG.replace("(items + size)", "(  items+size  )").replace("\n", "\r\n") + "# note\n"},
        {"paging.py": WRONG.replace("page_count", "count_pages")},
        {"paging.py": None, "book/pages.py": "import os\n\n\n" + WRONG},
        {"paging.py": WRONG.replace("takes to", "takes\n    to").replace('"""', "'''")},
    ],
    ids=["reformat", "rename", "move", "rewrap"],
)
def test_unchanged_syntax_tree_costs_nothing(workflow, github, model, after):
    github.start({"paging.py": WRONG})
    github.push(after)
    run = workflow.run()
    assert (run.status, run.results, model.traffic) == (0, [], [])


def test_renamed_file_is_compared_with_its_old_text(workflow, github):
    github.start({"old.py": WRONG})
    github.push({"old.py": None, "new.py": WRONG + "X = 1\n"})
    github.renames = {"new.py": "old.py"}
    assert workflow.run().results == []


def test_code_moved_in_from_outside_the_scope_is_checked(workflow, github):
    github.start({"tests/helpers.py": WRONG})
    github.push({"tests/helpers.py": None, "paging.py": WRONG})
    assert workflow.run().verdicts == [REFUTED]


def test_body_across_two_hunks_goes_into_the_review(workflow, github):
    filler = "".join(f"    step_{n} = {n}\n" for n in range(12))
    github.start({"paging.py": PAGES + "    extra = 0\n" + filler + "    return 0\n"})
    github.push({"paging.py": PAGES + "    extra = size\n" + filler + "    return (items + extra) // size\n"})
    assert workflow.run().verdicts == [REFUTED]
    assert github.comments == []
    assert "```python\ndef page_count" in github.summary
    assert all(response.status != 422 for _, response in github.traffic)


@pytest.mark.parametrize(
    ("saved", "inline"),
    [
        (STUB.replace("\n", "\r\n").encode(), True),
        (STUB.replace("\n", "\r").encode(), False),
        (b"# coding: latin-1\n" + STUB.encode(), False),
    ],
    ids=["crlf", "lone-cr", "latin-1"],
)
def test_suggestion_is_inline_only_where_it_applies_exactly(workflow, github, model, saved, inline):
    sample = "````python\ndef page_count(items, size):\n    return -(-items // size)  # é ```\n````"
    model.scripts["page_count"] = {**model.scripts["page_count"], "candidate": [sample]}
    github.push({"paging.py": saved})
    assert workflow.run().verdicts == [SELECTED]
    suggestion = "````suggestion\n    return -(-items // size)  # é ```\n````"
    assert [suggestion in comment["body"] for comment in github.comments] == [True] * inline


@pytest.mark.skipif(os.geteuid() != 0, reason="only root writes files that the runner's user cannot remove")
def test_files_are_handed_to_the_owner_of_the_workspace(workflow, github):
    os.chown(workflow.workspace, 1001, 1001)
    github.push({"paging.py": STUB})
    workflow.run()
    assert {path.stat().st_uid for path in workflow.workspace.rglob("*")} == {1001}


def test_app_token_finds_its_posts_by_the_login_given(workflow, github):
    earlier = github.add_review({"login": "my-app[bot]", "type": "Bot"}, "<!-- gate:summary -->\nOld.")
    github.push({"paging.py": RIGHT})
    workflow.run(bot_login="my-app[bot]")
    assert (len(github.reviews), "1 corroborated" in earlier["body"]) == (1, True)


def test_missing_patch(workflow, github):
    github.patches = False
    github.push({"paging.py": STUB})
    assert workflow.run().verdicts == [SELECTED]
    assert github.comments == []
    assert "def page_count" in github.summary


def test_pages(workflow, github):
    github.page_size = 2
    for _ in range(5):
        github.add_review(PERSON, "Fine.")
    github.push({**{f"doc{n}.txt": "x" for n in range(6)}, "paging.py": WRONG})
    assert workflow.run().verdicts == workflow.run().verdicts == [REFUTED]
    assert len(github.reviews) == 6


def test_more_files_than_github_lists(workflow, github):
    github.push({**{f"doc{n}.txt": "x" for n in range(3000)}, "paging.py": WRONG})
    run = workflow.run()
    assert (run.status, run.results[0]["detail"]) == (3, "GitHub listed 3000 of 3001 files")


def test_base_that_moved_on(workflow, github):
    github.start({"paging.py": WRONG})
    github.push({"paging.py": WRONG + "X = 1\n"})
    github.advance_base({"paging.py": RIGHT})
    assert workflow.run().results == []


def test_enterprise_server(model, tmp_path):
    with GitHub(prefix="/api/v3") as server:
        server.push({"paging.py": STUB})
        assert Workflow(server, model, tmp_path).run().verdicts == [SELECTED]
        assert len(server.comments) == 1


def test_merge_group(workflow, github, capsys):
    run = workflow.run(event="merge_group")
    assert (run.status, run.outputs["status"], github.traffic) == (0, "passed", [])
    assert capsys.readouterr().out.startswith("::notice")


def test_other_event_is_refused(workflow):
    with pytest.raises(UsageError, match="not on push"):
        workflow.run(event="push")


def test_dependabot_needs_no_key_for_nothing(workflow, github, model, capsys):
    github.author, github.read_only = {"login": "dependabot[bot]", "type": "Bot"}, True
    github.push({"requirements.txt": "rich==15\n"})
    run = workflow.run(api_key="", sandbox="docker", image="never-used")
    assert (run.status, model.traffic, github.reviews) == (0, [], [])
    assert "nothing to check" in capsys.readouterr().out


@pytest.mark.parametrize(("on_error", "status"), [("fail", 3), ("warn", 0)])
def test_fork_without_a_key(workflow, github, model, on_error, status):
    model.fail(Response(401, {"error": {"message": "no key"}}), 999)
    github.read_only = True
    github.push({"paging.py": WRONG})
    run = workflow.run(api_key="", on_error=on_error)
    assert (run.status, run.verdicts) == (status, [("page_count", "error", "no-key")])


def test_read_only_token_gives_annotations(workflow, github, capsys):
    github.read_only = True
    github.push({"paging.py": WRONG})
    run = workflow.run()
    assert run.status == 1
    assert "::error title=gate refuted%3A page_count,file=paging.py,line=1::page_count(0, 1)" in capsys.readouterr().out
    assert "read-only" in run.summary


def test_pull_request_target_needs_no_checkout(workflow, github):
    github.push({"paging.py": WRONG})
    assert workflow.run(event="pull_request_target").verdicts == [REFUTED]


def test_no_prompt_holds_the_body_or_its_helper(workflow, github, model):
    helper = 'def ceiling(a, b):\n    """Helper docstring."""\n    return -(-a // b) + 0 * 86421\n\n\n'
    body = (
        PAGES.replace("items.", "items, like ceiling.")
        + "    marked_name = 97531  # a remark\n    return ceiling(items, size)\n"
    )
    github.push({"paging.py": helper + body})
    assert CORROBORATED in workflow.run().verdicts
    assert any("def page_count" in prompt for prompt in model.prompts)
    for secret in ("marked_name", "97531", "a remark", "86421", "(items + size - 1)"):
        assert not any(secret in prompt for prompt in model.prompts)
    assert not any("Helper docstring" in prompt for prompt in model.prompts if "def page_count" in prompt)


@pytest.mark.parametrize("planted", [".gate/cache/v1/x.json", ".gate"])
def test_cache_that_the_pull_request_could_write_is_ignored(workflow, github, model, planted):
    github.push({"paging.py": RIGHT})
    workflow.run()
    paid = len(model.traffic)
    github.push({planted: "{}"})
    run = workflow.run()
    assert len(model.traffic) > paid
    assert "cache was not used" in run.summary


def test_one_bad_file_loses_no_other_result(workflow, github):
    github.push({"broken.py": "def f(:\n", "huge.py": "#" * 1_100_000, "päge näme#1.py": STUB})
    run = workflow.run()
    assert run.verdicts == [(None, "error", "syntax-error"), (None, "error", "too-large"), SELECTED]
    assert (run.status, github.comments[0]["path"]) == (3, "päge näme#1.py")


def test_listed_file_that_cannot_be_fetched_is_not_taken_for_empty(workflow, github):
    github.push({"paging.py": WRONG})
    github.fail(Response(404, {"message": "Not Found"}), 9, lambda request: request.path.endswith("paging.py"))
    run = workflow.run()
    assert (run.status, run.results[0]["reason"]) == (3, "unreadable")


def test_at_most_thirty_inline_comments(workflow, github, model):
    stubs = [offset(f"plus_{n}", n + 1) for n in range(32)]
    model.scripts.update({f"plus_{n}": script for n, (_, script) in enumerate(stubs)})
    github.push({"many.py": "\n\n".join(stub for stub, _ in stubs)})
    assert workflow.run().outputs["selected"] == "32"
    assert (len(github.reviews), len(github.comments), github.summary.count("```python\ndef plus_")) == (1, 30, 2)


class TestShards:
    @pytest.fixture(autouse=True)
    def pull_request(self, github, model):
        stubs = [offset(f"plus_{n}", n + 1) for n in range(4)]
        model.scripts.update({f"plus_{n}": script for n, (_, script) in enumerate(stubs)})
        github.push({"many.py": "\n\n".join(stub for stub, _ in stubs), "paging.py": WRONG + "def bare(): ...\n"})

    def test_three_merged_equal_one_job(self, workflow, github):
        runs = [workflow.run(shard=f"{index}/3") for index in (1, 2, 3)]
        assert [(run.status, len(run.results)) for run in runs] == [(0, 3), (0, 2), (0, 1)]
        assert github.reviews == []
        merged = workflow.run(merge=".gate/shards")
        assert (merged.status, len(github.reviews), len(github.comments)) == (1, 1, 5)
        assert merged.results == workflow.run().results
        assert (len(github.reviews), len(github.comments)) == (1, 5)

    def test_missing_shard_fails(self, workflow):
        workflow.run(shard="1/3")
        workflow.run(shard="3/3")
        run = workflow.run(merge=".gate/shards", on_error="warn")
        assert (run.status, run.results[0]["detail"]) == (3, "no results from shard 2 of 3")

    def test_shard_of_another_commit_does_not_count(self, workflow, github):
        workflow.run(shard="1/1")
        github.push({"notes.txt": "x"})
        assert workflow.run(merge=".gate/shards").status == 3

    def test_bad_shard(self, workflow):
        with pytest.raises(UsageError, match="i/n"):
            workflow.run(shard="4/3")
