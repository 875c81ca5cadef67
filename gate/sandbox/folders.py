"""Installs a recipe's packages for the local sandbox: wheels alone, into a folder beside gate's cache."""

import contextlib
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gate.errors import SandboxError
from gate.files import write_atomically
from gate.sandbox import recipe
from gate.sandbox.recipe import Built, Recipe

# These name files on this machine, and hold no secret.
_PASSED_ON = ("PIP_CERT", "SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE")

log = logging.getLogger(__name__)


def _home() -> Path:
    cache = os.environ.get("GATE_CACHE") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gate")
    return Path(f"{Path(cache).absolute()}-environments")


def _find(record: Path) -> Built | None:
    try:
        place, problems, made = json.loads(record.read_text("utf-8"))
        return Built(place, tuple(problems), float(made)) if Path(place).is_dir() else None
    except (OSError, ValueError, TypeError):
        return None


def _sweep(home: Path) -> None:
    for entry in home.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - entry.stat().st_mtime > 2 * recipe.FRESH_SECONDS:
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


class Folders:
    """The sandbox runs gate's own Python, whose packages are used where they fit."""

    def __init__(self) -> None:
        self._installers: set[subprocess.Popen[bytes]] = set()

    def build(self, wanted: Recipe) -> Built:
        if wanted.packages is None:
            return Built("")
        plan = recipe.plan(wanted.packages, "fitting", builds=False)
        try:
            home = _home()
            record = home / f"{recipe.key(sys.executable, sys.version, plan)}.json"
            if (found := _find(record)) and found.is_fresh:
                return found
            home.mkdir(parents=True, exist_ok=True)
            _sweep(home)
            # Each build has a folder of its own, since another run may be using the last one.
            target = Path(tempfile.mkdtemp(dir=home), "site-packages")
            built = Built(str(target), self._install(plan, target), time.time())
            write_atomically(record, json.dumps([built.place, built.problems, built.made]))
        except (OSError, RuntimeError, SandboxError) as error:
            return Built("", (str(error),))
        return built

    def _install(self, plan: str, target: Path) -> tuple[str, ...]:
        log.info("installing the project's packages for the sandbox")
        variables = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        links = [folder for folder in os.environ.get("PIP_FIND_LINKS", "").split() if "://" not in folder]
        with tempfile.TemporaryDirectory(prefix="gate-") as work:
            Path(work, "plan.json").write_text(plan, "utf-8")
            process = subprocess.Popen(
                [sys.executable, "-s", "-c", recipe.installer(), "plan.json", str(target)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=work,
                env={**variables, "PIP_FIND_LINKS": " ".join(links), "HOME": work, "TMPDIR": work},
                start_new_session=True,
            )
            self._installers.add(process)
            try:
                return recipe.read_problems(process.communicate(timeout=recipe.INSTALL_SECONDS)[0])
            except subprocess.TimeoutExpired:
                raise SandboxError(f"the installer did not finish in {recipe.INSTALL_SECONDS} s") from None
            finally:
                self._stop(process)

    def _stop(self, process: subprocess.Popen[bytes]) -> None:
        if process.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        self._installers.discard(process)

    def close(self) -> None:
        for process in list(self._installers):
            self._stop(process)
