"""Real fix commits as pull requests, as they were made or undone.

    python -m benchmarks.fixes OUT COMMITS.jsonl CLONES [--undone] [--model COUNT] [--crosshair IMAGE] [--release GATE]

Undone, the base is the commit's parent with the fixed file, so the commit's own tests are not seen. Each call that gate
shows is run again in a plain container. `--model` takes evenly spaced tested commits, and the server at
OPENAI_BASE_URL. `--crosshair` gives `crosshair diffbehavior` the time that gate took for each row in OUT.
`--release` is the `gate` command of an earlier release. It is run, with no key, on each row in OUT that does not pass.
"""

import argparse
import contextlib
import io
import json
import os
import subprocess
import tarfile
import tempfile
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import IMAGE
from benchmarks.repositories import clone_of, commit_all, export, git
from gate.pipeline import Pipeline
from gate.policy import Policy
from gate.sampling.budget import Budget
from gate.sampling.cache import Cache
from gate.sampling.model import LiveModel
from gate.sandbox.pool import Pool
from gate.settings import Endpoint, Settings
from gate.source.changes import changed_functions
from gate.source.checkout import Commit, Folder
from gate.source.project import Project
from gate.wiring import open_sandbox

# Prints what a script gives in a module's namespace. It shares no code with gate.
PLAIN_RUN = """
import ast, importlib.metadata, re, sys
from unittest.mock import Mock
importlib.metadata.version = sys.modules["pkg_resources"] = Mock()  # The package is not installed.
sys.modules[sys.argv[1].partition(".")[0] + "._version"] = Mock(__version__="0")
space = dict(vars(importlib.import_module(sys.argv[1])))
tree = ast.parse(sys.argv[2])
last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None, lineno=1, col_offset=0)
try:
    exec(compile(tree, "script", "exec"), space)
    shown = repr(eval(compile(ast.Expression(last), "script", "eval"), space))
except Exception as error:
    shown = f"{type(error).__name__}: {error}"
print(re.sub("0x[0-9a-f]{8,}", "", shown))
"""


@dataclass(frozen=True)
class Pull:
    name: str
    clone: Path
    fix: str
    path: str
    function: str
    undone: bool

    def text(self, *, fixed: bool) -> bytes:
        return git(self.clone, "show", f"{self.fix}{'' if fixed else '^'}:{self.path}")

    def check_out(self, root: Path) -> None:
        """The base is committed, and the change is in the working tree."""
        export(self.clone, f"{self.fix}^", root)
        (root / self.path).write_bytes(self.text(fixed=self.undone))
        commit_all(root)
        if not self.undone:
            export(self.clone, self.fix, root)
        (root / self.path).write_bytes(self.text(fixed=not self.undone))


def in_container(image: str, pull: Pull, root: Path, shell: str, *arguments: str) -> str:
    """Run a command beside the change's files. The base's version of the file is `base.py`, and a sibling module."""
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for path in root.rglob("*.py"):
            tar.add(path, str(path.relative_to(root)))
        base = pull.text(fixed=pull.undone)
        for name in ("base.py", str(Path(pull.path).with_name("base_version.py"))):
            entry = tarfile.TarInfo(name)
            entry.size = len(base)
            tar.addfile(entry, io.BytesIO(base))
    unpack = "mkdir /tmp/pull && cd /tmp/pull && python -m tarfile -e /tmp/pull.tar . 2>/dev/null"
    script = f"cat >/tmp/pull.tar; {unpack}; export PYTHONPATH=src:. PYTHONHASHSEED=0; {shell}"
    command = ["docker", "run", "--rm", "-i", "--network", "none", image, "sh", "-c", script, "sh", *arguments]
    return subprocess.run(command, input=archive.getvalue(), capture_output=True).stdout.decode(errors="replace")


def module_of(pull: Pull, root: Path) -> str:
    return Project(Folder(root)).module_name(pull.path)


def differs_outside(pull: Pull, root: Path, call: str) -> bool:
    one = 'timeout 15 python -c "$1" "$2" "$3"; [ $? = 124 ] && echo endless'
    shell = f'{one}; echo ==other==; cp base.py "$4"; rm -rf "$(dirname "$4")/__pycache__"; {one}'
    output = in_container(IMAGE, pull, root, shell, PLAIN_RUN, module_of(pull, root), call, pull.path)
    after, _, before = output.partition("==other==\n")
    return bool(after and before) and after != before


def crosshair_finds(pull: Pull, root: Path, image: str, seconds: float) -> bool:
    module = module_of(pull, root)
    package = module if pull.path.endswith("__init__.py") else module.rpartition(".")[0]
    names = (f"{name}.{pull.function}" for name in (module, f"{package}.base_version".lstrip(".")))
    shell = f'timeout {seconds + 10:.0f} python -m crosshair diffbehavior "$1" "$2" --per_condition_timeout {seconds}'
    return "Given:" in in_container(image, pull, root, shell, *names)


def check(pull: Pull, root: Path, options: argparse.Namespace, sandbox: Pool) -> dict:
    """As `gate check --base HEAD` does, but in containers that are already running, with nothing installed."""
    settings = Settings.model_validate({"samples": 4, "send-code": bool(options.model), **options.settings})
    endpoint = Endpoint(os.environ["OPENAI_BASE_URL"], uuid.uuid4().hex) if options.model else Endpoint(None, None)
    start, policy, budget = time.monotonic(), Policy(settings), Budget(settings)
    project, base = Project(Folder(root)), Commit(root, "HEAD")
    selection = changed_functions(base.changes(Folder(root)), base, project, policy.in_scope)
    with contextlib.closing(LiveModel(endpoint, settings, budget, Cache(None))) as model:
        results = Pipeline(settings, policy, sandbox, model, budget, options.out / pull.name).run(selection, project)
    report = policy.report(results, budget.usage())
    own = [r for r in report.results if r.path == pull.path and r.function == pull.function]
    row = {"name": pull.name, "seconds": time.monotonic() - start, "requests": report.usage.requests}
    row["result"] = own[-1].model_dump(mode="json") if own else {"reason": "not-selected"}
    row["blocked"] = [r.id for r in report.results if r.blocks and r.verdict != "error"]
    row["errors"] = [r.reason for r in report.results if r.verdict == "error"]
    if options.undone and own and own[-1].change:
        row["true"] = differs_outside(pull, root, own[-1].change.call)
    return row


def release_passes(root: Path, command: str) -> bool:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OPENAI_", "PYTHONPATH"))}
    done = subprocess.run([command, "check", "--base", "HEAD"], cwd=root, env=environment, capture_output=True)
    return done.returncode == 0


def run(pull: Pull, options: argparse.Namespace, sandbox: Pool) -> None:
    path = options.out / f"{pull.name}.json"
    row = json.loads(path.read_text()) if options.crosshair or options.release else {}
    if options.release and not (row["blocked"] or row["errors"]):
        return
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        pull.check_out(root)
        if options.release:
            row["passed_before"] = release_passes(root, options.release)
        elif options.crosshair:
            row["crosshair"] = crosshair_finds(pull, root, options.crosshair, row["seconds"])
        else:
            row = check(pull, root, options, sandbox)
    path.write_text(json.dumps(row))


def why_unreached(result: dict) -> str | None:
    seen = result.get("comparison")
    if not seen:
        return result["reason"]
    if result["change"] or seen["reached_lines"] or (seen["calls"] and not seen["changed_lines"]):
        return None
    if seen["obstacle"]:
        return seen["obstacle"].partition(" (")[0]
    return "changed lines not reached" if seen["calls"] else "no call could be made"


def summarise(rows: list[dict]) -> None:
    for row in rows:
        result = row["result"]
        shown = (result.get("change") or {}).get("call") or why_unreached(result) or "same"
        mark = {True: "true", False: "FALSE", None: ""}[row.get("true")]
        print(f"{row['name']:<48}{row['seconds']:5.1f} {result['reason']:<20}{mark:<6}{shown[:110]!r}")
    unreached = Counter(filter(None, (why_unreached(row["result"]) for row in rows)))
    print(f"{len(rows) - unreached.total()} of {len(rows)} reach a changed line; the rest: {dict(unreached)}")
    shown = [row for row in rows if row["result"].get("change")]
    print(f"{len(shown)} show a change, {sum(bool(row.get('true')) for row in shown)} confirmed outside gate")
    print("blocked:", [name for row in rows for name in row["blocked"]])
    print("errors:", dict(Counter(reason for row in rows for reason in row["errors"])))
    print(f"median {sorted(row['seconds'] for row in rows)[len(rows) // 2]:.1f} s")
    if earlier := {row["name"]: row["passed_before"] for row in rows if "passed_before" in row}:
        print(f"of {len(earlier)} that do not pass, the release passed:", [name for name in earlier if earlier[name]])
    if peers := [row["crosshair"] for row in rows if "crosshair" in row]:
        print(f"CrossHair reports a difference for {sum(peers)} of {len(peers)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("out", "commits", "clones"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--undone", action="store_true")
    parser.add_argument("--model", type=int, metavar="COUNT")
    parser.add_argument("--crosshair", metavar="IMAGE")
    parser.add_argument("--release", metavar="GATE")
    parser.add_argument("--settings", type=json.loads, default={}, help="keys of gate.yml, as JSON")
    parser.add_argument("--at-once", type=int, default=2)
    parser.add_argument("--only", nargs="*", help="run these alone, and keep the other rows")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    rows = [json.loads(line) for line in options.commits.read_text().splitlines()]
    rows = [row for row in rows if row["tested"] or not (options.undone or options.model)]
    if options.model:
        rows = [rows[index * len(rows) // options.model] for index in range(options.model)]
    pulls = [
        Pull(
            f"{r['function']}-{r['fix'][:7]}",
            clone_of(options.clones, r["repo"]),
            r["fix"],
            r["path"],
            r["function"],
            options.undone,
        )
        for r in rows
    ]
    chosen = [pull for pull in pulls if options.only is None or pull.name in options.only]
    with open_sandbox("docker", IMAGE) as sandbox, ThreadPoolExecutor(options.at_once) as threads:
        list(threads.map(lambda pull: run(pull, options, sandbox), chosen))
    paths = (options.out / f"{pull.name}.json" for pull in pulls)
    summarise([json.loads(path.read_text()) for path in paths if path.exists()])


if __name__ == "__main__":
    main()
