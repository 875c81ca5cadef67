"""Right and buggy bodies through `gate check`, each as a pull request of its own, beside a plain review.

    python -m benchmarks.bodies OUT --bugs FOLDER --clones FOLDER [--send-code]
    python -m benchmarks.bodies OUT --humaneval TASKS.jsonl --limit 40 [--send-code]

A buggy body's base is the right one, and the other way round. Each run has an empty cache and a key of its own, and
uses the server at OPENAI_BASE_URL. OUT gets a row for each run, and its labelled case for `gate eval`.
"""

import argparse
import ast
import contextlib
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.common import IMAGE
from benchmarks.repositories import clone_of, commit_all, export, git
from gate.bodies.disputes import same_behaviour
from gate.case import Case, load_case
from gate.checking import brief_of
from gate.running.workbench import Workbench
from gate.sampling.asking import Asker
from gate.sampling.budget import Budget
from gate.sampling.cache import Cache
from gate.sampling.model import LiveModel
from gate.sandbox.pool import Pool
from gate.settings import Endpoint, Settings
from gate.source import context
from gate.source.checkout import Folder
from gate.source.examples import argument_tuple
from gate.source.functions import find_function
from gate.source.module import Module, last_line, try_parse
from gate.source.project import Project
from gate.wiring import open_sandbox


@dataclass(frozen=True)
class Version:
    """`label` is `buggy`, `clean`, or `latent` for a right body with an older fault. `other` is the base's text."""

    name: str
    label: str
    path: str
    function: str
    text: str
    other: str | None = None
    clone: Path | None = None
    commit: str = ""

    def pair(self, label: str, buggy: str) -> Iterator["Version"]:
        yield replace(self, name=f"{self.name}-right", label=label, other=buggy)
        yield replace(self, name=f"{self.name}-buggy", label="buggy", text=buggy, other=self.text)


def with_docstring_of(text: str, other: str, name: str) -> str:
    modules = Module("m.py", text), Module("m.py", other)
    own, theirs = (find_function(module, name).node.body[0] for module in modules)
    docstring = modules[1].lines[theirs.lineno - 1 : last_line(theirs)]
    return "".join([*modules[0].lines[: own.lineno - 1], *docstring, *modules[0].lines[last_line(own) :]])


def bug_versions(bugs: Path, clones: Path) -> Iterator[Version]:
    for folder in sorted((bugs / "everyday").iterdir()):
        function = json.loads((folder / "task.json").read_text())["function"]
        right = Version(folder.name, "", "m.py", function, (folder / "right.py").read_text())
        yield from right.pair("clean", (folder / "buggy.py").read_text())
    for row in map(json.loads, (bugs / "library.jsonl").read_text().splitlines()):
        clone, commit, path = clone_of(clones, row["repo"]), row.get("fix") or row["commit"], row["path"]
        text, label = git(clone, "show", f"{commit}:{path}").decode(), "latent" if row.get("latent") else "clean"
        version = Version(row["function"], label, path, row["function"], text, None, clone, commit)
        if "fix" in row:
            buggy = git(clone, "show", f"{commit}^:{path}").decode()
            yield from replace(version, text=with_docstring_of(text, buggy, row["function"])).pair(label, buggy)
        else:
            yield replace(version, name=f"{version.name}-right")


def humaneval_versions(tasks: Path, limit: int) -> Iterator[Version]:
    for task in map(json.loads, tasks.read_text().splitlines()[:limit]):
        prompt = re.sub(r"(?m)^[ \t]*>>>.*\n(?:(?![ \t]*(?:>>>|\"\"\"|'''|$)).*\n)*", "", task["prompt"])
        right = Version(
            task["task_id"].replace("/", "-"), "", "m.py", task["entry_point"], prompt + task["canonical_solution"]
        )
        yield from right.pair("clean", prompt + task["buggy_solution"])


def versions_differ(case: Case, other: str, call: str, sandbox: Pool) -> bool:
    """Whether the other version behaves otherwise on a counterexample's call, or on the example that it is."""
    benches = [Workbench(each, sandbox) for each in (case, case.model_copy(update={"source": other}))]
    tree = try_parse(call)
    node = tree.body[0].value if tree and isinstance(tree.body[0], ast.Expr) else None
    arguments = argument_tuple(node, benches[0].function) if node else None
    stored = [question.call_arguments() for question in case.rulings or () if question.call == call]
    calls = stored[:1] or benches[0].inputs([arguments] if arguments else [])
    outcomes = [bench.runner.run(bench.body().routine.ask(calls)) for bench in benches]
    return bool(calls) and not same_behaviour(outcomes[0][0], outcomes[1][0])


def plain_review(version: Version, root: Path, case: Case, url: str) -> bool | None:
    project, settings = Project(Folder(root)), Settings()
    function, budget = find_function(project.module(version.path), version.function), Budget(settings)
    with contextlib.closing(LiveModel(Endpoint(url, uuid.uuid4().hex), settings, budget, Cache(None))) as model:
        brief = brief_of(function, project, case.hidden)
        return Asker(brief, context.code_used_by(function, project), model, budget).review()


def checkout(version: Version, root: Path, settings: str = "max-callers: 0\n") -> Path:
    """A repository with the other version committed, and this one in its working tree."""
    root.mkdir()
    if version.clone:
        export(version.clone, version.commit, root)
    (root / version.path).write_text(version.other or version.text)
    (root / ".github").mkdir(exist_ok=True)
    (root / ".github/gate.yml").write_text(f"requirements: nothing.txt\n{settings}")  # The image has it all.
    (root / "nothing.txt").write_text("")
    commit_all(root)
    (root / version.path).write_text(version.text)
    return root


def run(version: Version, options: argparse.Namespace, sandbox: Pool) -> None:
    url = (version.label == "buggy" and options.buggy_url) or os.environ["OPENAI_BASE_URL"]
    with tempfile.TemporaryDirectory() as scratch:
        root = checkout(version, Path(scratch, "repository"))
        command = [sys.executable, "-m", "gate", "check", f"{version.path}::{version.function}", "--samples", "4"]
        command += ["--format", "json", "--cache", f"{scratch}/cache", "--base-url", url]
        command += ["--send-code"] if options.send_code else []
        command += ["--base", "HEAD"] if version.other else []

        def check() -> dict:
            environment = {**os.environ, "OPENAI_API_KEY": uuid.uuid4().hex}
            return json.loads(subprocess.run(command, cwd=root, env=environment, stdout=subprocess.PIPE).stdout)

        start, report = time.monotonic(), check()
        result = report["results"][-1]  # Overloads come first.
        row = {"name": version.name, "label": version.label, "seconds": time.monotonic() - start, "result": result}
        row["requests"] = report["usage"]["requests"]
        if result["case"]:
            case = load_case(root / result["case"])
            row["review"] = plain_review(version, root, case, url) if options.send_code else None
            if version.other and (example := result["counterexample"]):
                row["differs"] = versions_differ(case, version.other, example["call"], sandbox)
            label = {"buggy": False, "clean": True}.get(version.label)
            labelled = case.model_copy(update={"id": version.name, "body_label": label, "review_blocks": row["review"]})
            (options.out / "cases" / f"{version.name}.json").write_text(labelled.to_json())
        if options.again:
            row["rerun_requests"] = check()["usage"]["requests"]
            if result["code"]:
                lines, edit = version.text.splitlines(keepends=True), result["edit"]
                lines[edit["start"] - 1 : edit["end"]] = [f"{line}\n" for line in edit["lines"]]
                (root / version.path).write_text("".join(lines))
                row["commit_requests"] = check()["usage"]["requests"]
    (options.out / "rows" / f"{version.name}.json").write_text(json.dumps(row))


def summarise(rows: list[dict]) -> None:
    for row in rows:
        result = row["result"]
        call = (result["counterexample"] or result["split"] or {}).get("call") or result["detail"] or ""
        print(f"{row['name']:<32}{result['verdict']:<14}{result['reason']:<23}{row['requests']:>3}  {call[:90]}")
    for label in ("buggy", "clean", "latent"):
        own = [row for row in rows if row["label"] == label]
        verdicts = Counter(row["result"]["verdict"] for row in own)
        blocked = [row for row in own if row["result"]["blocks"]]
        print(
            f"{len(own)} {label}: {dict(verdicts)}; {len(blocked)} blocked, "
            f"{sum(bool(row.get('differs')) for row in blocked)} on a call where the versions differ; "
            f"the plain review blocks {sum(bool(row.get('review')) for row in own)}"
        )
    results = [row["result"] for row in rows]
    print("corroborated by", dict(Counter(r["method"] for r in results if r["verdict"] == "corroborated")))
    print("small fixes:", sum(bool(result["code"]) and result["candidate"] is None for result in results))
    seconds = sorted(row["seconds"] for row in rows)
    print(f"{statistics.mean(row['requests'] for row in rows):.1f} requests a function", end="; ")
    print(f"median {statistics.median(seconds):.1f} s, 95th percentile {seconds[int(0.95 * len(seconds))]:.1f} s")
    for key in ("rerun_requests", "commit_requests"):
        if counts := [row[key] for row in rows if key in row]:
            print(f"{key}: {sum(counts)} in {len(counts)} runs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    for name in ("--bugs", "--clones", "--humaneval"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--limit", type=int, default=40)
    parser.add_argument("--send-code", action="store_true")
    parser.add_argument(
        "--again", action="store_true", help="also count the requests of a rerun and of a committed fix"
    )
    parser.add_argument("--buggy-url", help="another server for the buggy versions, to keep their prompts apart")
    parser.add_argument("--only", nargs="*", help="run these alone, and keep the other rows")
    options = parser.parse_args()
    for name in ("rows", "cases"):
        (options.out / name).mkdir(parents=True, exist_ok=True)
    versions = list(
        bug_versions(options.bugs, options.clones)
        if options.bugs
        else humaneval_versions(options.humaneval, options.limit)
    )
    chosen = [version for version in versions if options.only is None or version.name in options.only]
    with open_sandbox("docker", IMAGE) as sandbox, ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda version: run(version, options, sandbox), chosen))
    rows = (options.out / "rows" / f"{version.name}.json" for version in versions)
    summarise([json.loads(row.read_text()) for row in rows if row.exists()])


if __name__ == "__main__":
    main()
