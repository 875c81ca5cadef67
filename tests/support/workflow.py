"""Runs the action as a workflow's runner would."""

import json
from dataclasses import dataclass

from gate.action import run_action
from tests.support.github import REPOSITORY

KEY = "sk-test-0123456789abcdef"
TOKEN = "ghs_test0123456789abcdef"

PAGES = '''def page_count(items: int, size: int) -> int:
    """Return how many pages of size >= 1 it takes to hold items >= 0 items."""
'''
STUB = PAGES + "    raise NotImplementedError\n"
RIGHT = PAGES + "    return -(-items // size)\n"
WRONG = PAGES + "    return (items + size) // size\n"


@dataclass
class Run:
    status: int
    results: list
    outputs: dict
    summary: str

    @property
    def verdicts(self):
        return [(result["function"], result["verdict"], result["reason"]) for result in self.results]


class Workflow:
    def __init__(self, github, model, folder):
        self.github, self.model, self.folder = github, model, folder
        self.workspace = folder / "workspace"
        self.workspace.mkdir(parents=True)

    def environment(self, event="pull_request", payload=None, **inputs):
        group = {"head_sha": self.github.head, "base_sha": self.github.base}
        document = {"merge_group": group} if event == "merge_group" else {"pull_request": payload or self.github.pull()}
        (self.folder / "event.json").write_text(json.dumps(document))
        for name in ("output", "summary"):
            (self.folder / name).write_text("")
        given = {"api_key": KEY, "github_token": TOKEN, "base_url": self.model.url, "sandbox": "local", **inputs}
        return {
            "GITHUB_EVENT_NAME": event,
            "GITHUB_EVENT_PATH": str(self.folder / "event.json"),
            "GITHUB_REPOSITORY": REPOSITORY,
            "GITHUB_API_URL": self.github.url,
            "GITHUB_WORKSPACE": str(self.workspace),
            "GITHUB_OUTPUT": str(self.folder / "output"),
            "GITHUB_STEP_SUMMARY": str(self.folder / "summary"),
            **{f"INPUT_{name.upper().replace('_', '-')}": str(value) for name, value in given.items()},
        }

    def run(self, **options):
        return self.outcome(run_action(self.environment(**options)))

    def outcome(self, status):
        outputs = dict(line.split("=", 1) for line in (self.folder / "output").read_text().splitlines())
        report = json.loads((self.workspace / outputs["results"]).read_text()) if "results" in outputs else {}
        return Run(status, report.get("results", []), outputs, (self.folder / "summary").read_text())
