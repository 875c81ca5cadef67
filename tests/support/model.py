"""An OpenAI-compatible server that answers from a script."""

import ast
import itertools
import json
import re
import time
from collections import defaultdict
from importlib import resources

import yaml

from gate.sampling import body_prompts, prompts, replies, traces
from tests.support.server import Response, Server

DEMO = yaml.safe_load((resources.files("gate.demo") / "replies.yaml").read_text("utf-8"))
_PURPOSES = {prompts.CANDIDATE: "candidate", prompts.INPUTS: "inputs", prompts.PLAN: "plan", traces.TRACES: "inputs"}
_PURPOSES |= {
    getattr(body_prompts, name.upper()): name for name in ("ruling", "challenge", "mend", "review", "contrast")
}
TRUTHS = {"page_count": lambda items, size: -(-items // size)}


def completion(content, finish="stop", usage=True, **message):
    choice = {"index": 0, "finish_reason": finish, "message": {"role": "assistant", "content": content, **message}}
    return Response(
        200, {"choices": [choice], "usage": {"prompt_tokens": 100, "completion_tokens": 20} if usage else None}
    )


def label(request):
    """The function that a request is about, and what it asks for."""
    system, user = (message["content"] for message in request.body["messages"])
    name = re.search(r"def (\w+)", re.split(r"(?m)^The function\b", user)[-1])[1]
    entry = re.search(r"`def (\w+)\(|Write (\w+)\.$|Translate", user)
    return name, _PURPOSES.get(system) or (entry and (entry[1] or entry[2])) or "translate"


def questions(request):
    """The call and the two behaviours of each question in a request for rulings."""
    return re.findall(r"(?m)^Call \d+: (.*)\nA: it (.*)\nB: it (.*)$", request.body["messages"][1]["content"])


def ruler(decide, quote=None):
    """Rules on each question with `decide(call, a, b)`. It quotes the docstring's first line, unless given a `quote`."""

    def reply(request):
        opening = re.findall(r'"""(.+?)(?:"""|$)', request.body["messages"][1]["content"], re.MULTILINE)[-1]
        rulings = (
            {"call": number, "answer": decide(*question), "quote": quote or opening}
            for number, question in enumerate(questions(request), 1)
        )
        return "\n".join(map(json.dumps, rulings))

    reply.reads_request = True
    return reply


def siding_with(truth):
    """A `decide` for the behaviour that a function of the test's own has. A call on which that raises is invalid."""

    def decide(call, first, second):
        try:
            node = ast.parse(call, mode="eval").body
            result = truth(
                *map(ast.literal_eval, node.args), **{k.arg: ast.literal_eval(k.value) for k in node.keywords}
            )
        except Exception:
            return "invalid"
        for answer, behaviour in (("A", first), ("B", second)):
            if re.fullmatch(rf"returns {re.escape(repr(result))}( and leaves \w+ unchanged)?", behaviour):
                return answer
        return "open"

    return decide


def _first_sample(script, name):
    scope = {}
    exec(replies.code(script["candidate"][0], name), scope)  # The test's own scripted sample.
    return scope[name]


def offset(name, amount):
    """The stub of an easy function, and a script in which every reply is right."""
    stub = f'def {name}(n: int) -> int:\n    """Return n plus {amount}."""\n    ...\n'
    script = {
        "plan": ['{"several_answers": false, "parameter": "n"}'],
        "inputs": ["\n".join(f"{name}({n})" for n in range(-4, 8))],
        "candidate": [f"```python\ndef {name}(n):\n    return n + {amount}\n```"],
        "solve_for_n": [f"```python\ndef solve_for_n(result):\n    return [result - {amount}]\n```"],
    }
    return stub, script


class ModelServer(Server):
    """`scripts[function][purpose]` is a list of replies, given in turn, or a function that makes one.

    With no script for rulings, they side with the function in `TRUTHS`, or else with the first sample.
    """

    def __init__(self, scripts=DEMO, delay=0):
        super().__init__()
        self.url = f"{self.address}/v1"
        self.scripts = dict(scripts)
        self.delay = delay
        self._turns = defaultdict(itertools.count)

    def respond(self, request):
        time.sleep(self.delay)
        name, purpose = label(request)
        script = self.scripts.get(name, {})
        scripted = script.get(purpose, ["I do not know."])
        if purpose == "ruling" and purpose not in script and "candidate" in script:
            scripted = ruler(siding_with(TRUTHS.get(name) or _first_sample(script, name)))
        if isinstance(scripted, list):
            scripted = scripted[next(self._turns[name, purpose]) % len(scripted)]
        if callable(scripted):
            scripted = scripted(request) if getattr(scripted, "reads_request", False) else scripted()
        return completion(scripted)

    @property
    def prompts(self):
        return ["\n".join(message["content"] for message in request.body["messages"]) for request in self.requests]
