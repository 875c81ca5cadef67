"""One chat completion from an OpenAI-compatible server, whatever its quirks."""

import json
import random
import re
import threading
import time
from typing import Any
from urllib.parse import urlsplit

import openai

from gate import limits
from gate.errors import ModelError
from gate.sampling.budget import Budget
from gate.sampling.replies import without_thinking
from gate.sampling.throttle import Throttle
from gate.settings import Endpoint, Settings

DEFAULT_URL = "https://api.openai.com/v1"
ATTEMPTS = 4
RATE_LIMIT_COST = 0.25
BACKOFF_SECONDS = 1.0
LONGEST_WAIT = 120.0
OUTAGE = 8
_CAPS = ("max_tokens", "max_completion_tokens")
_NO_CREDIT = re.compile(
    r"insufficient_quota|credit_balance|credit balance|insufficient (balance|credits)", re.IGNORECASE
)
# OpenAI answers 400, and names the cap, when reasoning has used all of it.
_CUT_OFF = re.compile(r"output limit was reached|could not finish the message", re.IGNORECASE)
# Filters on prompts: OpenAI's, Azure's and OpenRouter's. The same prompt often passes the next time.
_FILTERED = re.compile(
    r"invalid_prompt|content_filter|content_policy_violation|(prompt|input) was flagged", re.IGNORECASE
)
# Gemini, among others, answers a bad key with 400.
_BAD_KEY = re.compile(
    r"api[ _]key[ _](not valid|invalid|expired)|(invalid|incorrect|pass a valid)[ _]api[ _]key", re.IGNORECASE
)
_CHARS_PER_TOKEN = 4


class _Retry(Exception):
    """A failure that may pass. `cost` is how much of an attempt it uses up."""

    def __init__(self, message: str, *, wait: float | None = None, cost: float = 1.0, overload: bool = False) -> None:
        super().__init__(message)
        self.wait, self.cost, self.overload = wait, cost, overload


class _Empty(_Retry):
    """No reply this time. If it stays so, one sample is lost, and a later run asks for it again."""


class _CutOff(Exception):
    """The reply reached the token cap, and the server reports that as an error."""


class Client:
    """Sends only the model, the messages and a token cap: servers disagree on every other parameter."""

    def __init__(self, endpoint: Endpoint, settings: Settings, budget: Budget) -> None:
        self._endpoint = endpoint
        self._settings = settings
        self._budget = budget
        self.throttle = Throttle(settings.concurrency)
        url = endpoint.base_url or DEFAULT_URL
        self._host = urlsplit(url).hostname or ""
        self._api = openai.OpenAI(api_key=endpoint.api_key or "none", base_url=url, max_retries=0)
        self._refused_caps: dict[str, set[str]] = {}
        self._stopped: dict[str, ModelError] = {}
        self._failures_in_a_row = 0
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()

    def complete(self, model: str, system: str, user: str) -> str | None:
        """The reply; `""` if it was cut off or refused; `None` if it stays empty or filtered."""
        spent = 0.0
        while True:
            with self.throttle.slot() as started:
                if model in self._stopped or self._closed.is_set():
                    raise self._stopped.get(model) or ModelError("the run has ended", "model-failed")
                self._budget.admit()
                try:
                    reply = self._attempt(model, system, user)
                except _Retry as retry:
                    failure = retry
                except _CutOff:  # It is billed, though the server gives no figures.
                    read = (len(system) + len(user)) // _CHARS_PER_TOKEN
                    self._budget.spend(read, self._settings.reply_tokens, reported=False)
                    return ""
                else:
                    self.throttle.succeeded()
                    self._failures_in_a_row = 0
                    return reply
            if failure.overload:
                self.throttle.pushed_back(started)
            spent += failure.cost
            if spent >= ATTEMPTS:
                if isinstance(failure, _Empty):
                    return None
                raise self._give_up(model, failure)
            backoff = BACKOFF_SECONDS * 2**spent * random.uniform(0.25, 0.75)
            self._closed.wait(min(backoff if failure.wait is None else failure.wait, self._budget.seconds_left()))

    def _give_up(self, model: str, failure: _Retry) -> ModelError:
        error = ModelError(self._redacted(str(failure)), "model-failed")
        self._failures_in_a_row += 1
        if self._failures_in_a_row >= OUTAGE:
            self._stopped[model] = error
        return error

    def _cap(self, model: str) -> str | None:
        chosen: str = self._settings.token_parameter
        if chosen == "auto":
            is_openai = self._host.endswith((".openai.com", ".azure.com"))
            chosen = "max_completion_tokens" if is_openai else "max_tokens"
        return next((name for name in (chosen, *_CAPS) if name not in self._refused_caps.get(model, ())), None)

    def _attempt(self, model: str, system: str, user: str) -> str:
        cap = self._cap(model)
        extra: dict[str, Any] = {cap: self._settings.reply_tokens} if cap else {}
        seconds = min(self._settings.request_seconds, self._budget.seconds_left())
        messages: Any = [{"role": "system", "content": system}, {"role": "user", "content": user}]
        try:
            create = self._api.chat.completions.with_streaming_response.create
            with create(model=model, messages=messages, timeout=seconds, **extra) as response:
                body = _read(response, time.monotonic() + seconds)
        except openai.APIStatusError as error:
            wait = error.response.headers.get("retry-after", "")
            raise self._refusal(model, cap, error.status_code, error.response.text, wait) from None
        except openai.APITimeoutError:
            raise _Retry(f"no reply within {seconds:g} s", cost=2, overload=True) from None
        except openai.APIConnectionError:
            local = self._host in ("localhost", "127.0.0.1", "::1")
            hint = "; is it running? In an action, localhost is the action's own container" if local else ""
            raise _Retry(f"cannot connect to {self._host}{hint}") from None
        return self._content(model, cap, body, len(system) + len(user))

    def _refusal(self, model: str, cap: str | None, status: int, text: str, wait: str = "") -> Exception:
        message = f"HTTP {status}: {' '.join(self._redacted(text).split())[:300]}"
        if _CUT_OFF.search(text):
            return _CutOff()
        if _FILTERED.search(text):
            return _Empty(message, wait=0, cost=2)
        if status in (400, 422) and cap and re.search(r"max_?(completion_?|output_?)?tokens", text, re.IGNORECASE):
            self._refused_caps.setdefault(model, set()).add(cap)
            return _Retry(message, wait=0, cost=0)
        if status == 402 or _NO_CREDIT.search(text):
            reason = "no-credit"
        elif status in (401, 403) or (status == 400 and _BAD_KEY.search(text)):
            reason = "bad-key" if self._endpoint.api_key else "no-key"
        elif status in (408, 409, 429) or status >= 500:
            seconds = min(float(wait), LONGEST_WAIT) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", wait) else None
            cost = RATE_LIMIT_COST if status == 429 else 1.0
            return _Retry(message, wait=seconds, cost=cost, overload=status in (429, 503, 529))
        elif status in (404, 410):
            reason = "model-failed"
        else:
            return ModelError(message, "model-failed")  # It may be this prompt alone that the server refuses.
        self._stopped[model] = ModelError(message, reason)
        return self._stopped[model]

    def _content(self, model: str, cap: str | None, body: bytes, prompt_chars: int) -> str:
        try:
            document = json.loads(body)
        except (ValueError, RecursionError):
            raise _Retry("the reply is not JSON; check base-url") from None
        match document:
            case {"error": fault} | [{"error": fault}, *_] | {"choices": [{"error": fault}, *_]} if fault:
                code = fault.get("code") if isinstance(fault, dict) else None
                raise self._refusal(model, cap, code if type(code) is int else 500, json.dumps(fault))
            case {"choices": [{"message": dict(message)} as choice, *_]}:
                content = message.get("content")
            case {"choices": [{"finish_reason": "length" | "content_filter"} as choice, *_]}:
                message, content = {}, None
            case _:
                raise _Retry("the reply holds no choice")
        if isinstance(content, list):
            parts = [part for part in content if isinstance(part, dict) and part.get("type", "text") == "text"]
            content = "".join(str(part.get("text", "")) for part in parts)
        text = content if isinstance(content, str) else ""
        if tokens := _tokens(document.get("usage")):
            self._budget.spend(*tokens, reported=True)
        else:
            self._budget.spend(prompt_chars // _CHARS_PER_TOKEN, len(text) // _CHARS_PER_TOKEN, reported=False)
        answer = without_thinking(text)
        cut = choice.get("finish_reason") in ("length", "content_filter") or len(answer) > limits.REPLY_CHARS
        if cut or message.get("refusal"):
            return ""
        if not answer.strip():
            raise _Empty("the reply is empty", wait=0, cost=2)
        return self._redacted(answer)

    def _redacted(self, text: str) -> str:
        key = self._endpoint.api_key or ""
        return text.replace(key, "***") if len(key) >= 8 else text


def _tokens(usage: object) -> tuple[int, int] | None:
    """The tokens read and written. Gemini counts thinking, which is billed as output, only in the total."""
    if not isinstance(usage, dict):
        return None
    counts = {name: count for name, count in usage.items() if type(count) is int and count >= 0}
    read, written, total = (counts.get(f"{name}_tokens") for name in ("prompt", "completion", "total"))
    if total is not None:
        read = read if read is not None else max(total - (written or 0), 0)
        written = max(written or 0, total - read)
    return None if read is None or written is None else (read, written)


def _read(response: Any, deadline: float) -> bytes:
    """A response's body, with limits on its size and on the time that a trickle may take."""
    body = bytearray()
    try:
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > 8 * limits.REPLY_CHARS or time.monotonic() > deadline:
                raise _Retry("the reply is too long or too slow", cost=2)
    except _Retry:
        raise
    except Exception as error:  # The SDK does not wrap what its HTTP library raises while a body is read.
        raise _Retry(f"the reply broke off: {type(error).__name__}") from None
    return bytes(body)
