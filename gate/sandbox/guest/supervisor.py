"""The sandbox's first process: forks a child for each job, watches it, and clears up after it.

It never runs a job's code and never parses what a child writes. A message in either direction is a four-byte length,
a JSON line, and then opaque bytes. The process ends when its standard input closes.
"""

import ctypes
import functools
import gc
import json
import os
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import preload, processes, program
from .processes import Ending, Order
from .stage import Code, Stage
from .templates import Templates

IDLE_SECONDS = 3600
REFERENCE_SECONDS = 0.003
# A fork takes longer the more memory this process holds, so it keeps little and gives back what it has freed.
COMPILED_MODULES = 96
LARGE_BYTES = 64 * 1024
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
    """The texts that the host has sent, each once, and the scene that it last made of them.

    `key` is the same for two scenes that are the same, until the host has the texts forgotten.
    """

    def __init__(self, packages: str) -> None:
        self.key = ""
        self._packages = packages
        self._texts: list[str] = []
        self._sources: dict[str, str] = {}
        self._code: dict[str, Code] = {}
        self._surroundings: dict[str, Any] = {}
        self._compile_import = functools.cache(_compile)
        self._compile_module = functools.lru_cache(COMPILED_MODULES)(_compile)

    def stage(self, job: dict[str, Any]) -> Stage:
        if job["forget"]:
            self._texts.clear()
            self._compile_import.cache_clear()
        self._texts += job["texts"]
        if "scene" in job:
            self._enter(job["scene"])
        path, source = job["module"], job["source"]
        source = source if type(source) is str else self._texts[source]
        preload.preload_for([*job["texts"], source], job["imports"])
        code = {**self._code, path: self._compile_module(path, source)}
        return Stage(code, {**self._sources, path: source}, self._surroundings, self._packages)

    def _enter(self, scene: dict[str, Any]) -> None:
        self.key = json.dumps(scene)
        self._sources = {path: self._texts[number] for path, number in scene["files"].items()}
        self._code = {path: self._compile_import(path, source) for path, source in self._sources.items()}
        data = {path: self._texts[number] for path, number in scene["data"].items()}
        self._surroundings = {**scene["surroundings"], "data": data}
        preload.preload(["importlib.metadata"] if self._surroundings.get("distributions") else [])


def _time_a_loop() -> float:
    start = time.process_time()
    sum(number * number % 7 for number in range(25_000))
    return time.process_time() - start


def _slowness() -> float:
    """How many times slower than the reference machine this one is; time budgets grow by that much."""
    return min(8.0, max(1.0, min(_time_a_loop() for _ in range(4)) / REFERENCE_SECONDS))


def _remove_all_in(folder: str) -> None:
    """Unlike `shutil.rmtree`, this spends no calls on guarding against a process that is still changing the tree."""
    with os.scandir(folder) as entries:
        for entry in list(entries):
            if entry.is_dir(follow_symlinks=False):
                _remove_all_in(entry.path)
                os.rmdir(entry.path)  # noqa: PTH106
            else:
                os.unlink(entry.path)  # noqa: PTH108


def _empty(scratch: str) -> bool:
    """Empty the scratch folder. False means that this sandbox must not be used again."""
    try:
        _remove_all_in(scratch)
    except (OSError, RecursionError):
        return False
    return True


@functools.cache
def _c_function(name: str) -> Callable[..., object]:
    """A function of the C library, or one that does nothing if this system lacks it."""
    try:
        function: Callable[..., object] = getattr(ctypes.CDLL(None), name)
    except (AttributeError, OSError):
        return lambda *arguments: None
    return function


def _give_memory_back() -> None:
    _c_function("malloc_trim")(0)


def _standing() -> list[object]:
    return [processes.standing(), os.stat(".").st_mode]  # noqa: PTH116


def _serve(job: dict[str, Any], order: Order, scenes: _Scenes, templates: Templates, scratch: str) -> Ending:
    if job["forget"]:
        templates.clear()
    stage = scenes.stage(job)

    def run_fresh() -> Ending:
        _empty(scratch)  # A template that was given up may have left files.
        return processes.run_fresh(
            order, lambda: program.run(order.payload, stage, order.seconds, order.speed, processes.RESULTS)
        )

    key = scenes.key, job["module"], job["source"]
    ending = (job["warm"] and templates.run(key, job["module"], stage, order)) or run_fresh()
    if templates and not templates.are_untouched():
        templates.give_up()
        ending = run_fresh()
    if not templates:
        processes.kill_the_rest()
    return ending


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Process 1 gets no signal for which it has no handler.
    _c_function("prctl")(_PR_SET_DUMPABLE, 0, 0, 0, 0)  # Closes /proc/1/fd and /proc/1/mem to children.
    scratch = str(Path.cwd())
    os.environ.clear()
    os.environ.update(HOME=scratch, TMPDIR=scratch, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    warnings.simplefilter("ignore")
    preload.preload(preload.ALWAYS)
    speed, standing = _slowness(), _standing()
    scenes = _Scenes(sys.argv.pop() if sys.argv[1:] else "")
    templates = Templates()
    gc.set_threshold(50_000)  # Witnesses build many small lists and few cycles.
    gc.freeze()
    _give_memory_back()
    _send({"python": list(sys.version_info[:2])})
    while True:
        line, _, payload = _read(int.from_bytes(_read(4), "big")).partition(b"\n")
        job = json.loads(line)
        ending = _serve(job, Order(payload, job["calls"], job["seconds"], speed), scenes, templates, scratch)
        reply = {"timeout": ending.timeout, "cpu": ending.cpu, "spent": ending.cpu / speed + ending.watched.slept}
        _send({**reply, "spoiled": not _empty(scratch) or _standing() != standing}, ending.watched.output)
        was_large = len(line) + len(payload) + len(ending.watched.output) > LARGE_BYTES
        del line, payload, job, ending
        if was_large:
            _give_memory_back()
