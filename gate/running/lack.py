"""Finds out whether what a body did may come from something that the sandbox lacks.

The calls are made again under watch. A gap that is met during a call counts at once. One that was met at import, such
as a failed `try: import ujson`, counts only if the call runs a line that depends on it.
"""

import dataclasses
import re
from collections.abc import Iterator, Sequence

from packaging.utils import canonicalize_name
from pydantic import BaseModel, ValidationError

from gate.environment.planner import allows
from gate.environment.surroundings import Surroundings
from gate.sandbox.job import Job, Program, Sandbox
from gate.sandbox.values import Arguments
from gate.source.functions import Function
from gate.source.taint import Taint

WATCHED_SECONDS = 6.0
_ADDED_LATER = re.compile(r"has no attribute|unexpected keyword argument|takes no keyword arguments|Invalid isoformat")


class _Report(BaseModel):
    """What `gate.sandbox.guest.watch` wrote. A body can forge it, which gains it no more than an abstention."""

    gaps: list[tuple[str, str, int]] = []
    lines: list[tuple[str, int]] = []
    entered: list[str] = []
    errors: list[str] = []
    message: str = ""
    python: str = ""
    versions: dict[str, dict[str, str]] = {}
    django: str = ""


def _reports(lines: Sequence[bytes]) -> Iterator[_Report]:
    for line in lines:
        try:
            yield _Report.model_validate_json(line)
        except ValidationError:
            return


def _wrong_versions(loading: _Report, around: Surroundings, *, raised: bool) -> dict[str, str]:
    """For each top-level module, the version that the project asks for and does not get.

    Any other version may explain an exception. Only another major version is taken to explain a value.
    """
    found = {}
    for module, holders in loading.versions.items():
        for name, version in holders.items():
            wanted = around.versions.get(canonicalize_name(name), "")
            majors = re.findall(r"(?:==|>=?|~=)\s*(0\.\d+|\d+)", wanted)
            same_major = any(f"{version}.".startswith(f"{major}.") for major in majors)
            if not allows(wanted, version) and (raised or not same_major):
                found[module] = f"{name}{wanted}; it has {version}"[:200]
    return found


def _in_call(call: _Report, loading: _Report, around: Surroundings) -> str | None:
    if loading.django and ("django" in call.entered or call.gaps):
        return f"Django's settings, which did not load: {loading.django[:200]}"
    if call.gaps:
        return call.gaps[0][0][:200]
    if allows(around.python, loading.python):
        return None
    # A newer Python may lack a module or its member. Only an older one lacks a method or a keyword argument.
    removable = "ImportError" in call.errors or re.match(r"module .* has no attribute", call.message)
    too_old = not any(allows(around.python, version) for version in _versions_before(loading.python))
    if removable or (too_old and _ADDED_LATER.search(call.message)):
        return f"Python {around.python}; it has {loading.python[:20]}"
    return None


def _versions_before(python: str) -> list[str]:
    found = re.match(r"3\.(\d\d)", python)
    return [f"3.{minor}.{patch}" for minor in range(int(found[1]) if found else 0) for patch in (0, 99)]


def find_lack(
    sandbox: Sandbox, function: Function, program: Program, calls: Sequence[Arguments], has_endless: bool
) -> str | None:
    """`has_endless` stands for further calls that do not end, which could not report what they met."""
    job = Job(dataclasses.replace(program, watched=True), calls, WATCHED_SECONDS)
    loading, *made = list(_reports(sandbox.submit(job).result().lines)) or [_Report()]
    scene = program.scene
    around = scene.surroundings or Surroundings()
    if lack := next(filter(None, (_in_call(call, loading, around) for call in made)), None):
        return lack
    wrong = _wrong_versions(loading, around, raised=any(call.errors for call in made))
    if entered := [module for call in made for module in call.entered if module in wrong]:
        return wrong[entered[0]]
    if not (loading.gaps or wrong or around.withheld or around.stand_ins):
        return None

    sources = {**scene.files, scene.module: program.source}
    taint = Taint(sources)
    for lack, path, line in loading.gaps:
        taint.mark_line(path, line, lack[:200])
    for path in around.stand_ins:
        taint.mark_line(path, 0, f"{path}, which the project's build writes")
    for module, lack in wrong.items():
        taint.mark_imports(module, lack)
    for index, path in enumerate(around.withheld):
        name = path.rpartition("/")[2]
        if index == 0 or any(name in text for text in sources.values()):
            taint.mark_mentions(name, f"the file {path}")
    taint.spread()
    run: dict[str, set[int]] = {}
    for path, line in (place for call in made for place in call.lines):
        run.setdefault(path, set()).add(line)
    if has_endless or len(made) < len(calls):  # A call did not end, so any line of the body may have run.
        run[scene.module] = run.get(scene.module, set()) | set(range(function.span[0], function.span[1] + 1))
    return next(filter(None, (taint.on_lines(path, lines) for path, lines in sorted(run.items()))), None)
