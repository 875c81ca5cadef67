"""The real client against a server that misbehaves."""

import socket
import threading
import time
from pathlib import Path

import pytest

from gate import api
from gate.errors import ModelError
from gate.sampling.budget import Budget
from gate.sampling.client import Client
from gate.settings import Endpoint, Settings
from tests.support.model import completion, label
from tests.support.providers import CUT_OFF, FILTERED, error, gemini_error
from tests.support.server import Response
from tests.support.workflow import KEY, STUB


@pytest.fixture
def ask(model):
    def ask(*responses, url=None, **options):
        """Ask once; the server gives `responses` in turn, and the last for ever after."""
        queue = list(responses)
        model.fault = model.fault or (lambda request: queue.pop(0) if len(queue) > 1 else queue[0])
        settings = Settings.model_validate(options)
        ask.budget = Budget(settings)
        ask.client = Client(Endpoint(url or model.url, KEY), settings, ask.budget)
        return ask.client.complete("m", "system", "user")

    return ask


def test_only_model_messages_and_cap_are_sent(ask, model):
    assert ask(completion("hello")) == "hello"
    assert sorted(model.requests[0].body) == ["max_tokens", "messages", "model"]


@pytest.mark.parametrize(
    "refusal", [error(400, "Unsupported parameter: 'max_tokens'"), Response(422, [{"error": "max_tokens"}])]
)
def test_refused_cap_is_swapped_and_remembered(ask, model, refusal):
    ask(refusal, completion("a"))
    ask.client.complete("m", "system", "user")
    assert ["max_completion_tokens" in request.body for request in model.requests] == [False, True, True]


def test_cap_refused_under_both_names_is_dropped(ask, model):
    assert (
        ask(error(400, "max_tokens is too large"), error(400, "unknown: max_completion_tokens"), completion("a")) == "a"
    )
    assert sorted(model.requests[-1].body) == ["messages", "model"]


def test_cap_name_can_be_set(ask, model):
    ask(completion("a"), **{"token-parameter": "max_completion_tokens"})
    assert "max_completion_tokens" in model.requests[0].body


@pytest.mark.parametrize(
    "response",
    [
        completion("def f(", "length"),
        completion("def f(): ...", "content_filter"),
        completion(None, refusal="I cannot."),
        completion(""),
        completion(None),
        completion("<think>def f(): ..."),
    ],
)
def test_lost_reply_is_never_a_vote(ask, response):
    assert not ask(response)


@pytest.mark.parametrize(
    "response",
    [
        completion("<think>no</think>yes"),
        completion("no</think>yes"),
        completion("yes", reasoning_content="no", reasoning="no"),
        completion([{"type": "thinking", "text": "no"}, {"type": "text", "text": "yes"}]),
    ],
)
def test_reasoning_is_dropped(ask, response):
    assert ask(response) == "yes"


PASSING = {
    "error-in-200": Response(200, {"error": {"code": 502, "message": "upstream"}}),
    "no-choices": Response(200, {"choices": None}),
    "html": Response(200, b"<html>", {"Content-Type": "text/html"}),
    "broken-json": Response(200, b'{"choices": ['),
    "short-body": Response(200, b"{", {"Content-Length": 99}),
    "dropped": Response(0),
    "500": error(500),
    "408": error(408),
    "429": error(429, headers={"Retry-After": "0"}),
}


@pytest.mark.parametrize("fault", PASSING)
def test_passing_fault_is_retried_and_a_lasting_one_is_an_error(ask, model, fault):
    assert ask(PASSING[fault], PASSING[fault], completion("a")) == "a"
    model.fault = None
    with pytest.raises(ModelError) as caught:
        ask(PASSING[fault])
    assert caught.value.reason == "model-failed"


@pytest.mark.parametrize(
    ("response", "reason"),
    [
        (error(429, type="insufficient_quota"), "no-credit"),
        (error(429, code="credit_balance_exhausted"), "no-credit"),
        (error(402), "no-credit"),
        (Response(200, {"error": {"code": 402}}), "no-credit"),
        (error(401, f"Incorrect key {KEY}"), "bad-key"),
        (error(404), "model-failed"),
    ],
)
def test_final_refusal_stops_the_run(ask, model, response, reason):
    with pytest.raises(ModelError):
        ask(response)
    with pytest.raises(ModelError) as caught:
        ask.client.complete("m", "system", "another")
    assert (caught.value.reason, len(model.traffic)) == (reason, 1)
    assert KEY not in str(caught.value)


def test_hang(ask, model):
    release = threading.Event()
    model.fault = lambda request: release.wait(30) and completion("late")
    with pytest.raises(ModelError, match="no reply within"):
        ask(**{"request-seconds": 0.1})
    release.set()


def test_refused_connection_mentions_localhost(ask):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ModelError, match="localhost is the action's own container"):
            ask(url=f"http://127.0.0.1:{closed.getsockname()[1]}/v1")


def test_missing_usage_is_unknown(ask):
    ask(completion("a", usage=False))
    assert ask.budget.usage().input_tokens is None


def test_key_is_stripped_and_empty_is_unset():
    assert Endpoint.of("", f" {KEY}\n", {"OPENAI_BASE_URL": ""}) == Endpoint(None, KEY)
    assert KEY not in repr(Endpoint(None, KEY))


def check(**settings):
    Path("m.py").write_text(STUB)
    return api.check(["m.py"], sandbox="local", settings=settings)


def test_concurrency_adapts_to_a_rate_limit(model):
    room = threading.Semaphore(2)

    def limited(request):
        if not room.acquire(blocking=False):
            return error(429, headers={"Retry-After": "0.02"})
        time.sleep(0.01)
        room.release()
        return None

    model.fault = limited
    assert check().results[0].verdict == "selected"
    assert any(response.status == 429 for _, response in model.traffic)


@pytest.mark.parametrize("purpose", ["candidate", "solve_for_items", "inputs"])
def test_lost_replies_are_an_error_not_an_abstention(model, purpose):
    model.fail(completion("", "length"), 999, lambda request: label(request)[1] == purpose)
    assert check().results[0].reason == "lost-replies"
    model.fault = None
    assert check(**{"reply-tokens": 99_000}).results[0].verdict == "selected"


def test_rerun_resumes_from_paid_samples(model):
    model.fail(error(400), 999, lambda request: label(request)[1] == "solve_for_items")
    first = check()
    assert (first.status, first.results[0].verdict) == (3, "error")
    model.fault = None
    second = check()
    assert (second.results[0].verdict, second.usage.cached) == ("selected", first.usage.requests)


def with_usage(response, **usage):
    return Response(200, {**response.body, "usage": usage})


def test_cap_that_was_reached_is_a_cut_off_reply_and_stays_in_force(ask, model):
    assert ask(CUT_OFF, completion("a")) == ""
    assert ask.budget.tokens >= 16_000
    assert ask.client.complete("m", "system", "user") == "a"
    assert [request.body["max_tokens"] for request in model.requests] == [16_000, 16_000]


@pytest.mark.parametrize("provider", FILTERED)
def test_filtered_prompt_is_tried_again_and_then_lost(ask, model, provider):
    assert ask(FILTERED[provider], FILTERED[provider], FILTERED[provider], completion("a")) is None
    assert ask.client.complete("m", "system", "user") == "a"


@pytest.mark.parametrize("response", [CUT_OFF, FILTERED["openai"]], ids=["cut-off", "filtered"])
def test_stray_400_costs_a_sample_and_not_the_function(model, response):
    model.fail(response, 2, lambda request: label(request)[1] == "solve_for_items")
    assert check().results[0].verdict == "selected"


def test_prompt_that_is_always_filtered_is_an_error_for_that_run_alone(model):
    model.fail(FILTERED["openai"], 999, lambda request: label(request)[1] == "candidate")
    assert check().results[0].reason == "lost-replies"
    model.fault = None
    assert check().results[0].verdict == "selected"


@pytest.mark.parametrize(
    ("usage", "counted"),
    [
        ({"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": 120}, (100, 20)),
        ({"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": 4120}, (100, 4020)),
        ({"prompt_tokens": 100, "total_tokens": 4100}, (100, 4000)),
        ({"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": 0}, (100, 20)),
        ({"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": None}, (100, 20)),
        ({"prompt_tokens": -1, "completion_tokens": "20"}, (None, None)),
    ],
)
def test_thinking_that_is_only_in_the_total_counts_as_output(ask, usage, counted):
    ask(with_usage(completion("a"), **usage))
    assert (ask.budget.usage().input_tokens, ask.budget.usage().output_tokens) == counted


def test_thinking_that_leaves_no_message_trips_the_cap(ask, model):
    only_thought = Response(200, {"choices": [{"index": 0, "finish_reason": "length"}]})
    assert ask(with_usage(only_thought, prompt_tokens=100, total_tokens=16_100), **{"max-tokens": 10_000}) == ""
    with pytest.raises(ModelError, match="max-tokens"):
        ask.client.complete("m", "system", "user")


@pytest.mark.parametrize(
    "message",
    ["API key not valid. Please pass a valid API key.", "Please pass a valid API key", "API key expired. Renew it."],
)
def test_bad_key_in_a_400_stops_the_run(ask, model, message):
    with pytest.raises(ModelError):
        ask(gemini_error(message))
    with pytest.raises(ModelError) as caught:
        ask.client.complete("m", "system", "another")
    assert (caught.value.reason, len(model.traffic)) == ("bad-key", 1)
