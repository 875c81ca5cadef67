"""Checks one small function through `gate.api`, as a change in a repository, against a scripted model."""

import subprocess
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from gate import api
from tests.support.cases import define


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text))


def commit(files):
    for path, text in files.items():
        write(path, text)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", *files], [*identity, "commit", "-qm", "base", "--allow-empty"]):
        subprocess.run(["git", *command], check=True)


def check_change(before, after, sandbox="local", **settings):
    """The report on a change. Each side is the text of `m.py`, or the texts of several files by their paths."""
    before, after = ({"m.py": side} if isinstance(side, str) else side for side in (before, after))
    commit(before)
    for path, text in after.items():
        write(path, text)
    settings = {"samples": 4, **{key.replace("_", "-"): value for key, value in settings.items()}}
    return api.check(base="HEAD", settings=settings, sandbox=sandbox)


@dataclass
class Task:
    """A function's specification, and what the model writes for it. `script` overrides replies by their purpose."""

    header: str
    docstring: str
    inputs: list
    sample: str
    inverse: tuple[str, str] | None = None
    prelude: str = ""
    script: dict = field(default_factory=dict)

    @property
    def name(self):
        return self.header.partition("(")[0]

    def source(self, body):
        return self.prelude + define(self.header, f'"""{self.docstring}"""\n' + textwrap.dedent(body).strip("\n"))

    def check(self, model, body, *, before=None, script=None, **settings):
        model.scripts[self.name] = {
            "plan": ["{}"],
            "inputs": ["\n".join(f"{self.name}({text})" for text in self.inputs)],
            "candidate": [define(self.header, self.sample)],
            **({self.inverse[0].partition("(")[0]: [define(*self.inverse)]} if self.inverse else {}),
            **self.script,
            **(script or {}),
        }
        if before is not None:
            commit({"m.py": before})
        Path("m.py").write_text(self.source(body))
        settings = {"samples": 4, **{key.replace("_", "-"): value for key, value in settings.items()}}
        base = None if before is None else "HEAD"
        self.report = api.check([f"m.py::{self.name}"], base=base, settings=settings, sandbox="local")
        return self.report.results[0]
