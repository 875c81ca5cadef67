"""The embedded back end: the same worker in a subprocess, inside bubblewrap where that works."""

import contextlib
import functools
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from gate.errors import SandboxError
from gate.sandbox.folders import Folders
from gate.sandbox.recipe import PLAIN, Environments, Recipe
from gate.sandbox.worker import ENVIRONMENT, PYTHON_ARGUMENTS, WorkerLost

_SYSTEM_FOLDERS = ("/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache")


@functools.cache
def bubblewrap() -> tuple[str, ...]:
    """The command prefix that confines a worker; empty if bubblewrap is missing or may not make namespaces."""
    program = shutil.which("bwrap")
    if program is None:
        return ()
    command = [program, "--unshare-all", "--as-pid-1", "--new-session", "--cap-drop", "ALL"]
    command += ["--proc", "/proc", "--dev", "/dev", "--size", str(64 * 1024**2), "--tmpfs", "/scratch"]
    for folder in dict.fromkeys((*_SYSTEM_FOLDERS, sys.base_prefix, sys.prefix)):
        command += ["--ro-bind-try", folder, folder]
    command += ["--remount-ro", "/dev", "--remount-ro", "/", "--chdir", "/scratch"]
    trial = subprocess.run([*command, sys.executable, "-Sc", "pass"], capture_output=True, env={}, check=False)
    return tuple(command) if trial.returncode == 0 else ()


def _confined(packages: str) -> list[str]:
    """The command prefix for a worker that may also read a folder of packages."""
    command = list(bubblewrap())
    if command and packages:
        sealing = command.index("--remount-ro")
        command[sealing:sealing] = ["--ro-bind", packages, packages]
    return command


def caveat() -> str:
    """What the local sandbox does not isolate."""
    if bubblewrap():
        return "the local sandbox uses bubblewrap: it sets no limit on the number of processes or on their total memory"
    return (
        "the local sandbox has no bubblewrap: it limits time and memory, but does not isolate your files, "
        "your processes or the network from the code it runs"
    )


class Process:
    def __init__(self, packages: str) -> None:
        self._scratch = tempfile.mkdtemp(prefix="gate-")
        try:
            self._process = subprocess.Popen(
                [*_confined(packages), sys.executable, *PYTHON_ARGUMENTS, packages],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=self._scratch,
                env=ENVIRONMENT,
                start_new_session=True,
            )
        except OSError as error:
            Path(self._scratch).rmdir()
            raise SandboxError(f"the local sandbox did not start: {error}") from None
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self._closing = threading.Lock()

    def send(self, data: bytes) -> None:
        self._input.write(data)
        self._input.flush()

    def receive(self, seconds: float) -> bytes:
        if not select.select([self._output], [], [], seconds)[0]:
            raise WorkerLost("it stopped answering")
        if chunk := os.read(self._output.fileno(), 1 << 20):
            return chunk
        raise WorkerLost("its process ended")

    def close(self) -> None:
        with self._closing:
            with contextlib.suppress(OSError):
                self._input.close()  # The supervisor ends its child, then itself.
            try:
                self._process.wait(1)
            except subprocess.TimeoutExpired:
                os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
            self._output.close()
            shutil.rmtree(self._scratch, ignore_errors=True)


class LocalBackend:
    def __init__(self) -> None:
        self._processes: list[Process] = []
        self._changing = threading.Lock()
        self._closed = False
        self._folders = Folders()
        self._environments = Environments(self._folders.build)

    def problems(self, recipe: Recipe) -> tuple[str, ...]:
        return self._environments.get(recipe).problems

    def open(self, recipe: Recipe = PLAIN) -> Process:
        packages = self._environments.get(recipe).place
        with self._changing:  # After a failure, other jobs may still be starting their workers as the run ends.
            if self._closed:
                raise SandboxError("the sandbox is closed")
            self._processes.append(Process(packages))
            return self._processes[-1]

    def close(self) -> None:
        with self._changing:
            self._closed = True
        self._folders.close()
        for process in self._processes:
            process.close()
