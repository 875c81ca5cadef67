"""`gate scan` over the standard library and five installed packages, and those packages' examples in the sandbox.

Needs `pip install humanize inflection packaging more-itertools boltons`.
"""

import dataclasses
import importlib.metadata
import importlib.util
import sysconfig
import time
from collections import Counter
from pathlib import Path

from benchmarks.common import IMAGE
from gate import api
from gate.case import FORMAT, Case
from gate.result import Listing
from gate.running import Limit
from gate.running.routine import Routine
from gate.running.workbench import Workbench, texts
from gate.sandbox.containers import DockerBackend
from gate.sandbox.outcome import Kind
from gate.sandbox.pool import Pool
from gate.sandbox.values import alike
from gate.source.checkout import Folder
from gate.source.outputs import shows
from gate.source.project import Project

PACKAGES = ("humanize", "inflection", "packaging", "more_itertools", "boltons")

# Runs in the sandbox: sends each argument and each result of the function through gate's encoding and back.
ROUND_TRIP = """
def _through_gate(owner, name):
    import collections.abc, functools, inspect, itertools, json, sys
    from gate_guest.decode import Decoder
    from gate_guest.encode import Encoder, Unencodable
    own, depth = sys.meta_path[0].paths, [0]

    def crossed(value):
        return Decoder(globals(), own).decode(json.loads(json.dumps(Encoder(own).encode(value))))

    def argument(value):
        # As in a real run, an input with no encoding is rebuilt from its expression.
        if isinstance(value, collections.abc.Iterator):
            value, spare = itertools.tee(value)
            try:
                return value if Encoder(own).encode(spare)[0] == "endless" else crossed(value)
            except Unencodable:
                return value
        try:
            return crossed(value)
        except Unencodable:
            return value

    member = inspect.getattr_static(owner, name)
    function = getattr(member, "fget", None) or getattr(member, "__func__", member)

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        if depth[0]:
            return function(*args, **kwargs)
        depth[0] += 1
        try:
            return crossed(function(*map(argument, args), **{key: argument(value) for key, value in kwargs.items()}))
        finally:
            depth[0] -= 1

    described = isinstance(member, (property, staticmethod, classmethod))
    setattr(owner, name, type(member)(wrapper) if described else wrapper)
_through_gate({owner}, {name!r})
"""


def scan(name: str, folder: Path) -> list[Listing]:
    start = time.process_time()
    rows = list(api.scan([folder]))
    seconds = time.process_time() - start
    megabytes = sum(Path(path).stat().st_size for path in {row.path for row in rows}) / 1e6
    assert all(row.reason for row in rows if row.status == "skipped")
    counts = Counter(row.reason or "checkable" for row in rows)
    shares = ", ".join(
        f"{reason} {count / len(rows):.0%}" for reason, count in counts.most_common() if 200 * count >= len(rows)
    )
    print(f"{name}: {len(rows):,} functions, {megabytes:.2f} MB, {seconds / megabytes:.1f} s/MB; {shares}")
    return rows


def failure(path: str, function: str, project: Project, pool: Pool) -> str | None:
    """Why a function does not reproduce its examples; empty if it does; `None` if it has none."""
    module = project.module(path)
    place = {"module": project.import_path(path), "files": project.imported_files(module)}
    bench = Workbench(Case(format=FORMAT, id="", source=module.text, function=function, **place), pool)
    if not bench.examples:
        return None
    owner, _, name = bench.function.name.rpartition(".")
    extra = ROUND_TRIP.replace("{owner}", owner or "__import__('sys').modules[__name__]").replace(
        "{name!r}", repr(name)
    )
    program = dataclasses.replace(bench.body().routine.program, mode="example", extra=extra)
    steps = [(*step, *texts([str(at)])[0]) for at, step in enumerate(texts(e.source for e in bench.examples))]
    outcomes = bench.runner.run(Routine(program, Limit.LONG).ask(steps))
    values = bench.values([example.expected or "..." for example in bench.examples])
    for example, expected, outcome in zip(bench.examples, values, outcomes, strict=True):
        by_value = expected and outcome.value and alike(expected, outcome.value)
        shown = outcome.kind is Kind.VALUE and (by_value or not example.want or shows(example.want, outcome.text))
        if not (example.raises in outcome.errors if example.raises else shown):
            return f"{example.source!r} gave {outcome.errors[:1]} {outcome.text[:70]!r}"
    return ""


def main() -> None:
    scan("standard library", Path(sysconfig.get_path("stdlib")))
    tried: dict[str, str] = {}
    with Pool(lambda: DockerBackend(IMAGE)) as pool:
        for name in PACKAGES:
            folder = Path(importlib.util.find_spec(name).origin).parent
            project = Project(Folder(folder.parent))
            for row in scan(f"{name} {importlib.metadata.version(name)}", folder):
                path = Path(row.path).relative_to(folder.parent).as_posix()
                if row.status != "skipped" and (found := failure(path, row.function, project, pool)) is not None:
                    tried[f"{path}::{row.function}"] = found
    failed = {name: why for name, why in tried.items() if why}
    print(f"{len(tried) - len(failed)} of {len(tried)} reproduce their examples ({1 - len(failed) / len(tried):.1%})")
    print("\n".join(f"  {name}: {why}" for name, why in failed.items()))


if __name__ == "__main__":
    main()
