"""Installs packages by a plan of `gate.sandbox.recipe`. This is a program of its own, and no part of a worker.

It has a network, so it runs nothing that a pull request chose: wheels are first collected, then unpacked into a folder
that is never on this process's path. Its last line of output is a JSON list of what it could not install.
"""

import compileall
import contextlib
import importlib.metadata
import importlib.util
import json
import multiprocessing
import os
import re
import runpy
import sys
import tempfile
import zipfile
from email.parser import BytesHeaderParser
from pathlib import Path
from typing import Any

from pip._vendor.packaging.requirements import InvalidRequirement, Requirement
from pip._vendor.packaging.utils import canonicalize_name

ROUNDS = 30
_QUIET = ["--disable-pip-version-check", "--no-input", "--no-cache-dir", "--retries=1", "--timeout=20"]
_UNREACHABLE = re.compile(
    r"NewConnectionError|NameResolutionError|ProxyError|SSLError|ConnectTimeout|Failed to (establish|resolve)"
)


def _refuse_processes(event: str, arguments: object) -> None:
    """pip builds a package by starting a process. `--only-binary` does not stop that for one that is given as a URL."""
    if event in ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn"):
        raise PermissionError("only wheels are installed")


def _become_pip(arguments: list[str], output: int, builds: bool) -> None:
    for descriptor in (1, 2):
        os.dup2(output, descriptor)
    if not builds:
        sys.addaudithook(_refuse_processes)
    sys.argv[1:] = arguments
    runpy.run_module("pip", run_name="__main__", alter_sys=True)


def _pip(*arguments: str, builds: bool = False) -> str:
    """Why pip failed; empty if it did not. It runs in a fork, since importing it takes longer than most calls do."""
    with contextlib.suppress(ImportError):
        importlib.import_module("pip._internal.commands.install")
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        details = ([*_QUIET, *arguments], output.fileno(), builds)
        process = multiprocessing.get_context("fork").Process(target=_become_pip, args=details)
        process.start()
        process.join()
        output.seek(0)
        said = output.read()
    if process.exitcode == 0:
        return ""
    if _UNREACHABLE.search(said):
        return "the package index cannot be reached"
    errors = [line for line in said.splitlines() if line.lower().startswith("error")]
    return re.sub(r"(?<=://)[^/\s]*@", "", (errors or said.splitlines() or ["pip failed"])[-1])[:200]


def _name(requirement: Requirement) -> str:
    return canonicalize_name(requirement.name)


def _applying(lines: list[str], extras: set[str] | None = None) -> list[Requirement]:
    """The requirements whose markers hold for this Python."""
    found = []
    for line in lines:
        try:
            requirement = Requirement(line)
            marker = requirement.marker
            if marker is None or any(marker.evaluate({"extra": extra}) for extra in ("", *(extras or ()))):
                requirement.marker = None
                found.append(requirement)
        except (InvalidRequirement, ValueError, KeyError):
            continue
    return found


class Wheel:
    def __init__(self, path: Path) -> None:
        self.path = path
        name, self.version = path.name.split("-")[:2]
        self.name = canonicalize_name(name)
        with zipfile.ZipFile(path) as archive:
            files = archive.namelist()
            metadata = archive.read(next(file for file in files if re.fullmatch(r"[^/]+\.dist-info/METADATA", file)))
        self.requires = [
            " ".join(line.split()) for line in BytesHeaderParser().parsebytes(metadata).get_all("Requires-Dist", [])
        ]
        self.modules = {re.split(r"[/.]", file)[0] for file in files}


class Installer:
    def __init__(self, plan: dict[str, Any], work: Path) -> None:
        self._plan = plan
        self._work = work
        self._wheels: dict[str, Wheel] = {}
        self._unreachable: set[tuple[str, ...]] = set()
        self._present: dict[str, str] = {
            canonicalize_name(found.metadata["Name"] or ""): found.version
            for found in reversed(list(importlib.metadata.distributions()))
        }
        self.problems: list[str] = []

    def _is_met(self, requirement: Requirement) -> bool:
        """`keep` says which of the image's own packages will do: `all`, the `fitting` ones or `none`."""
        name, keep = _name(requirement), self._plan["keep"]
        if keep == "all" and name in self._present:
            return True
        version = self._wheels[name].version if name in self._wheels else keep != "none" and self._present.get(name)
        return bool(version) and requirement.specifier.contains(str(version), prereleases=True)

    def _fetch(self, requirements: list[Requirement], options: list[str], *, builds: bool, loosen: bool) -> list[Wheel]:
        """The wheels for as many of the requirements as can be had. One that fails does not take the rest with it."""
        if not requirements:
            return []
        index = tuple(option for option in options if "index" in option)
        folder = Path(tempfile.mkdtemp(dir=self._work))
        binary = "--prefer-binary" if builds else "--only-binary=:all:"
        problem = "the package index cannot be reached"
        if index not in self._unreachable:
            problem = _pip("wheel", f"--wheel-dir={folder}", binary, *options, *map(str, requirements), builds=builds)
        if not problem:
            return list(map(Wheel, sorted(folder.glob("*.whl"))))
        first, half = requirements[0], len(requirements) // 2
        pinned = bool(first.specifier) or any(option.startswith("--constraint") for option in options)
        if "cannot be reached" in problem:
            self._unreachable.add(index)
        elif half:
            parts = (requirements[:half], requirements[half:])
            return [wheel for part in parts for wheel in self._fetch(part, options, builds=builds, loosen=loosen)]
        elif loosen and pinned and not first.url:  # An old pin may have no wheel for this Python.
            free = [option for option in options if not option.startswith("--constraint")]
            if wheels := self._fetch([Requirement(first.name)], free, builds=False, loosen=False):
                self.problems.append(f"{first}: another version was installed")
            return wheels
        self.problems.append(f"{', '.join(entry.name for entry in requirements[:5])}: {problem}")
        return []

    def _constraints(self, lines: list[str]) -> list[str]:
        pins = [f"{pin.name}{pin.specifier}\n" for pin in _applying(lines) if pin.specifier]
        with tempfile.NamedTemporaryFile("w", dir=self._work, delete=False) as file:
            file.writelines(pins)
        return [f"--constraint={file.name}"] if pins else []

    def _index_of(self, requirement: Requirement) -> list[str]:
        own = self._plan["indexes"].get(_name(requirement))
        return [f"--index-url={own}"] if own else list(self._plan["index"])

    def collect(self, lines: list[str]) -> None:
        """Collect what the base commit asks for, as pip resolves it."""
        builds, constraints = self._plan["builds"], self._constraints(self._plan["constraints"])
        wanted = []
        for requirement in _applying(lines):
            if self._is_met(requirement) and (not requirement.extras or self._plan["keep"] == "all"):
                continue
            if _name(requirement) not in self._plan["indexes"]:
                wanted.append(requirement)
                continue
            options = ["--no-deps", *self._index_of(requirement), *constraints]
            for wheel in self._fetch([requirement], options, builds=builds, loosen=False):
                wanted.append(Requirement(f"{wheel.name}[{','.join(requirement.extras)}] @ {wheel.path.as_uri()}"))
        for wheel in self._fetch(wanted, [*self._plan["index"], *constraints], builds=builds, loosen=True):
            self._wheels.setdefault(wheel.name, wheel)

    def collect_added(self, lines: list[str]) -> None:
        """Collect what the pull request adds, name by name: pip would follow a URL in a wheel's metadata."""
        constraints = self._constraints(self._plan["added_constraints"])
        pending, seen = _applying(lines), set(self._plan["local"])
        for _ in range(ROUNDS):
            self.problems += [f"{entry.name}: only the base commit may name a URL" for entry in pending if entry.url]
            fresh = [entry for entry in pending if not entry.url and not {str(entry), _name(entry)} & seen]
            seen.update(map(str, fresh))
            by_index: dict[tuple[str, ...], list[Requirement]] = {}
            for entry in fresh:
                if not self._is_met(entry):
                    # A bare name such as `x.tar.gz` would be taken for a file; its canonical form has no dot.
                    by_name = Requirement(f"{_name(entry)}{entry.specifier}")
                    by_index.setdefault(tuple(self._index_of(entry)), []).append(by_name)
            for index, requirements in by_index.items():
                for wheel in self._fetch(requirements, ["--no-deps", *index, *constraints], builds=False, loosen=False):
                    self._wheels[wheel.name] = wheel
            collected = [(entry, self._wheels[_name(entry)]) for entry in fresh if _name(entry) in self._wheels]
            pending = [needed for entry, wheel in collected for needed in _applying(wheel.requires, entry.extras)]

    def _lacks(self, modules: list[str]) -> list[str]:
        collected = {module for wheel in self._wheels.values() for module in wheel.modules}
        return [name for name in modules if name not in collected and importlib.util.find_spec(name) is None]

    def run(self, target: str) -> None:
        plan = self._plan
        self.collect(plan["required"])
        self.collect_added(plan["added"])
        if lacking := self._lacks(plan["modules"]):
            wheels, problems = dict(self._wheels), list(self.problems)
            self.collect(plan["spare"])
            self.collect_added(plan["added_spare"])
            if self._lacks(plan["modules"]) == lacking:  # They did not help.
                self._wheels = wheels
                self.problems = [*problems, f"no declared package was found to hold {', '.join(lacking)}"]
        kept = self._present if plan["keep"] == "all" else {}
        paths = [str(wheel.path) for name, wheel in self._wheels.items() if name not in kept]
        Path(target).mkdir(parents=True, exist_ok=True)
        if paths and (
            problem := _pip("install", "--no-index", "--no-deps", "--no-compile", f"--target={target}", *paths)
        ):
            self.problems.append(problem)
        # The sandbox cannot write bytecode, and would otherwise compile these packages in every job.
        multiprocessing.set_start_method("fork", force=True)
        compileall.compile_dir(target, quiet=2, workers=0, rx=re.compile(f"^{re.escape(target)}.*/tests/"))

    def run_file(self) -> None:
        """Install a requirements file into the image's own Python, as it is written."""
        file = self._work / "requirements.txt"
        file.write_text(self._plan["file"], "utf-8")
        options = [*self._plan["index"], *self._constraints(self._plan["constraints"])]
        if problem := _pip("install", *options, "-r", str(file), builds=True):
            self.problems.append(problem)


def main() -> None:
    """The arguments are the plan's file, which is removed, and the folder to install in."""
    plan = json.loads(Path(sys.argv[1]).read_text("utf-8"))
    Path(sys.argv[1]).unlink()
    os.umask(0o022)
    os.environ.update(plan["variables"])
    with tempfile.TemporaryDirectory() as work:
        installer = Installer(plan, Path(work))
        if plan["file"] is None:
            installer.run(sys.argv[2])
        else:
            installer.run_file()
    print(json.dumps(list(dict.fromkeys(installer.problems))[:20]))


if __name__ == "__main__":
    main()
