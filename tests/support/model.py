"""An OpenAI-compatible server that answers from a script."""

import itertools
import re
import time
from collections import defaultdict
from importlib import resources

import yaml

from gate.sampling import prompts
from tests.support.server import Response, Server

DEMO = yaml.safe_load((resources.files("gate.demo") / "replies.yaml").read_text("utf-8"))
_PURPOSES = {prompts.CANDIDATE: "candidate", prompts.INPUTS: "inputs", prompts.PLAN: "plan"}


def completion(content, finish="stop", usage=True, **message):
    choice = {"index": 0, "finish_reason": finish, "message": {"role": "assistant", "content": content, **message}}
    return Response(
        200, {"choices": [choice], "usage": {"prompt_tokens": 100, "completion_tokens": 20} if usage else None}
    )


def label(request):
    """The function that a request is about, and what it asks for."""
    system, user = (message["content"] for message in request.body["messages"])
    name = re.search(r"def (\w+)", user.rpartition("The function")[2])[1]
    entry = re.search(r"`def (\w+)\(|Write (\w+)\.$|Translate", user)
    return name, _PURPOSES.get(system) or (entry and (entry[1] or entry[2])) or "translate"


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
    """`scripts[function][purpose]` is a list of replies, given in turn, or a function that makes one."""

    def __init__(self, scripts=DEMO, delay=0):
        super().__init__()
        self.url = f"{self.address}/v1"
        self.scripts = dict(scripts)
        self.delay = delay
        self._turns = defaultdict(itertools.count)

    def respond(self, request):
        time.sleep(self.delay)
        name, purpose = label(request)
        replies = self.scripts.get(name, {}).get(purpose, ["I do not know."])
        if callable(replies):
            return completion(replies())
        return completion(replies[next(self._turns[name, purpose]) % len(replies)])

    @property
    def prompts(self):
        return ["\n".join(message["content"] for message in request.body["messages"]) for request in self.requests]
