"""The sandbox's first process: forks a child for each job, watches it, and clears up after it.

It never runs a job's code and never parses what a child writes. A message in either direction is a four-byte length,
a JSON line, and then opaque bytes. The process ends when its standard input closes.
"""

import contextlib
import ctypes
import functools
import gc
import json
import os
import resource
import select
import shutil
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NoReturn

from . import preload, program
from .stage import Code, Stage

MEMORY_BYTES = 1024**3
FILE_BYTES = 16 * 1024**2
OUTPUT_BYTES = 8 * 1024**2
IDLE_SECONDS = 3600
POLL_SECONDS = 0.05
REFERENCE_SECONDS = 0.012
_RESULTS = 3
_PR_SET_DUMPABLE = 4


def _read(count: int) -> bytes:
    data = bytearray()
    while len(data) < count:
        chunk = os.read(0, count - len(data)) if select.select([0], [], [], IDLE_SECONDS)[0] else b""
        if not chunk:
            os._exit(0)
        data += chunk
    return bytes(data)


def _send(header: dict[str, Any], body: bytes = b"") -> None:
    message = json.dumps(header).encode() + b"\n" + body
    view = memoryview(len(message).to_bytes(4, "big") + message)
    while view:
        view = view[os.write(1, view) :]


def _compile(path: str, source: str) -> Code:
    try:
        return compile(source, path, "exec", dont_inherit=True)
    except Exception as error:
        return error


class _Scenes:
    """The texts that the host has sent, each once, and the scene that it last made of them."""

    def __init__(self, packages: str) -> None:
        self._packages = packages
        self._texts: list[str] = []
        self._scene: dict[str, Any] = {}
        self._compile_import = functools.cache(_compile)
        self._compile_module = functools.lru_cache(256)(_compile)

    def stage(self, job: dict[str, Any]) -> Stage:
        if job.get("forget"):
            self._texts.clear()
            self._compile_import.cache_clear()
        self._texts += job.get("texts", ())
        self._scene = job.get("scene", self._scene)
        sources = {path: self._texts[number] for path, number in self._scene["files"].items()}
        data = {path: self._texts[number] for path, number in self._scene["data"].items()}
        code = {path: self._compile_import(path, source) for path, source in sources.items()}
        sources[job["module"]] = job["source"]
        code[job["module"]] = self._compile_module(job["module"], job["source"])
        preload.preload_for(sources.values())
        preload.preload(["importlib.metadata"] if self._scene["surroundings"].get("distributions") else [])
        return Stage(code, sources, {**self._scene["surroundings"], "data": data}, self._packages)


def _slowness() -> float:
    """How many times slower than the reference machine this one is; time budgets grow by that much."""
    start = time.process_time()
    sum(number * number % 7 for number in range(100_000))
    return min(8.0, max(1.0, (time.process_time() - start) / REFERENCE_SECONDS))


def _become_child(results: int, payload: bytes, stage: Stage, seconds: float, speed: float) -> NoReturn:
    try:
        os.setsid()
        os.dup2(results, _RESULTS)
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in range(_RESULTS):
            os.dup2(nothing, descriptor)
        os.closerange(_RESULTS + 1, 64)
        for limit, amount in (
            (resource.RLIMIT_AS, MEMORY_BYTES),
            (resource.RLIMIT_FSIZE, FILE_BYTES),
            (resource.RLIMIT_NOFILE, 256),
            (resource.RLIMIT_CORE, 0),
        ):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (amount, amount))
        program.run(payload, stage, seconds, speed, _RESULTS)
    finally:
        os._exit(0)


def _activity(child: int) -> tuple[float, bool]:
    """The CPU time that the child has used, and whether it is waiting for a core or a disk."""
    try:
        fields = Path(f"/proc/{child}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return time.monotonic(), True
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), fields[0] in (b"R", b"D")


def _watch(child: int, results: int, lines: int, seconds: float, speed: float) -> tuple[bytearray, bool, float]:
    """The child's lines, whether it overran by sleeping or by disarming its timer, and how long it slept in all.

    Time spent waiting for a core does not count, so a busy machine changes nothing.
    """
    output = bytearray()
    seen, asleep, slept, first, last = 0, 0.0, 0.0, None, 0.0
    polled = time.monotonic()
    while seen < lines and len(output) < OUTPUT_BYTES:
        ready = select.select([results, 0], [], [], POLL_SECONDS)[0]
        if 0 in ready:  # The host sends nothing during a job, so it has gone.
            _kill(child)
            os._exit(0)
        if ready:
            chunk = os.read(results, 1 << 20)
            if not chunk:
                break
            output += chunk
            if b"\n" in chunk:
                seen, asleep, first = seen + chunk.count(b"\n"), 0.0, None
                polled = time.monotonic()
        if time.monotonic() - polled >= POLL_SECONDS:
            polled = time.monotonic()
            used, waiting = _activity(child)
            first = used if first is None else first
            idle = 0 if waiting or used > last else POLL_SECONDS
            asleep, slept, last = asleep + idle, slept + idle, used
            allowed = seconds if seen else program.LOAD_SECONDS
            if asleep > allowed + 0.25 or used - first > (allowed + program.ENCODE_SECONDS) * speed:
                return output, True, slept
    return output, False, slept


def _kill(child: int) -> None:
    """End everything that the job started. As process 1 of a private namespace, that is every other process."""
    for target in (-1,) if os.getpid() == 1 else (-child, child):
        with contextlib.suppress(OSError):
            os.kill(target, signal.SIGKILL)


def _clear_up(scratch: Path) -> bool:
    """Reap what is left and empty the scratch folder. False means that this sandbox must not be used again."""
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    try:
        for entry in scratch.iterdir():
            shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
    except (OSError, RecursionError):
        return False
    return True


def _standing() -> list[Any]:
    """What a child of the same user could change about this process, and so about later jobs."""
    limits = [resource.getrlimit(getattr(resource, name)) for name in dir(resource) if name.startswith("RLIMIT_")]
    return [limits, os.getpriority(os.PRIO_PROCESS, 0), Path().stat().st_mode]


def _serve(job: dict[str, Any], payload: bytes, stage: Stage, speed: float) -> tuple[dict[str, Any], bytes]:
    results, sink = os.pipe()
    child = os.fork()
    if child == 0:
        _become_child(sink, payload, stage, job["seconds"], speed)
    os.close(sink)
    output, overran, slept = _watch(child, results, job["calls"] + 1, job["seconds"], speed)
    _kill(child)
    os.close(results)
    _, status, usage = os.wait4(child, 0)
    timeout = overran or (os.WIFSIGNALED(status) and os.WTERMSIG(status) == signal.SIGPROF)
    cpu = usage.ru_utime + usage.ru_stime
    return {"timeout": timeout, "cpu": cpu, "spent": cpu / speed + slept}, bytes(output)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Process 1 gets no signal for which it has no handler.
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0, 0, 0, 0)  # Closes /proc/1/fd and /proc/1/mem to children.
    scratch = Path.cwd()
    os.environ.clear()
    os.environ.update(HOME=str(scratch), TMPDIR=str(scratch), OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    warnings.simplefilter("ignore")
    preload.preload(preload.ALWAYS)
    speed, standing = _slowness(), _standing()
    scenes = _Scenes(sys.argv.pop() if sys.argv[1:] else "")
    gc.freeze()
    _send({"python": list(sys.version_info[:2])})
    while True:
        line, _, payload = _read(int.from_bytes(_read(4), "big")).partition(b"\n")
        job = json.loads(line)
        reply, output = _serve(job, payload, scenes.stage(job), speed)
        _send({**reply, "spoiled": not _clear_up(scratch) or _standing() != standing}, output)
        del payload, output
