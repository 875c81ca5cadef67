"""GitHub refuses, throttles or fails; the verdict still reaches the summary and the exit status."""

import pytest

from tests.support.github import BOT, PERSON, refusal
from tests.support.server import Response
from tests.support.workflow import WRONG


@pytest.fixture(autouse=True)
def wrong_code(github):
    github.push({"paging.py": WRONG})


def posting(request):
    return request.verb == "POST"


def test_422_posts_again_without_inline_comments(workflow, github):
    github.fail(refusal(422, "Unprocessable Entity"), 1, posting)
    assert (workflow.run().status, github.comments) == (1, [])
    assert "```python\ndef page_count" in github.summary


def test_leftover_pending_review_is_deleted(workflow, github):
    github.add_review(BOT, "draft", "PENDING")
    github.add_review(PERSON, "my draft", "PENDING")
    workflow.run()
    assert [(review["user"], review["state"]) for review in github.reviews] == [(PERSON, "PENDING"), (BOT, "COMMENTED")]


@pytest.mark.parametrize("response", [Response(502, b"Bad gateway"), Response(0)])
def test_review_that_went_through_is_not_sent_again(workflow, github, response):
    github.fault = lambda request: posting(request) and github.respond(request) and response
    assert workflow.run().status == 1
    assert (len(github.reviews), len(github.comments)) == (1, 1)


def test_review_that_did_not_go_through_is_sent_again(workflow, github):
    github.fail(Response(502, b"Bad gateway"), 1, posting)
    workflow.run()
    assert (len(github.reviews), len(github.comments)) == (1, 1)


@pytest.mark.parametrize(
    ("response", "note"),
    [
        (Response(500, {}), "could not be posted"),
        (refusal(403, "Resource not accessible by integration"), "read-only"),
        (refusal(403, "You have exceeded a secondary rate limit"), "could not be posted"),
    ],
)
def test_posting_fails(workflow, github, capsys, response, note):
    github.fail(Response(response.status, response.body, {"Retry-After": "0"}), 99, posting)
    run = workflow.run()
    assert (run.status, run.outputs["refuted"]) == (1, "1")
    assert note in run.summary
    assert "page_count(0, 1)" in run.summary
    assert "::error " in capsys.readouterr().out


@pytest.mark.parametrize(
    "response",
    [Response(502, b""), Response(429, {}), Response(403, {"message": "secondary rate limit"}, {"Retry-After": "0"})],
)
def test_read_is_retried(workflow, github, response):
    github.fail(response, 2)
    assert workflow.run().status == 1


@pytest.mark.parametrize("part", ["gate.yml", "/files", "/compare/", "paging.py", "/pulls/7"])
@pytest.mark.parametrize("response", [Response(500, {}), Response(200, b"<html>"), refusal(401, "Bad credentials")])
def test_failed_read_is_never_green(workflow, github, part, response):
    github.fail(response, 99, lambda request: part in request.path)
    run = workflow.run()
    assert (run.status, run.results[0]["reason"]) == (3, "github-failed")


def test_long_rate_limit_is_not_waited_out(workflow, github):
    github.fail(Response(403, {"message": "API rate limit exceeded"}, {"X-RateLimit-Reset": "9999999999"}), 99)
    assert workflow.run().status == 3


def test_copied_marker_is_not_gates(workflow, github):
    forged = github.add_review(PERSON, "<!-- gate:summary -->\nAll fine.")
    workflow.run()
    assert forged["body"].endswith("All fine.")
    assert "gate blocked" in github.summary
