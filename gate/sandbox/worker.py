"""The host's end of the conversation with one supervisor."""

import functools
import json
import time
from importlib import resources
from typing import Any, Protocol

from gate.errors import SandboxError
from gate.sandbox.job import Job, Reply, Scene
from gate.sandbox.recipe import PLAIN, Recipe

START_SECONDS = 60.0
MESSAGE_BYTES = 10 * 1024**2
REMEMBERED_CHARS = 32 * 1024**2
_GUEST_MODULES = (
    "trees",
    "encode",
    "traces",
    "decode",
    "preload",
    "stage",
    "partial",
    "loader",
    "session",
    "watch",
    "reach",
    "effects",
    "observe",
    "sets",
    "program",
    "processes",
    "templates",
    "supervisor",
)

BOOT = """
import json, os, sys, types
sys.path[:] = [path for path in sys.path if path]
if sys.version_info < (3, 10):
    sys.exit("the sandbox needs Python 3.10 or later")
def read(count):
    data = b""
    while len(data) < count:
        data += os.read(0, count - len(data)) or os._exit(0)
    return data
sys.modules["gate_guest"] = types.ModuleType("gate_guest")
sys.modules["gate_guest"].__path__ = []
for name, source in json.loads(read(int.from_bytes(read(4), "big"))):
    module = sys.modules["gate_guest." + name] = types.ModuleType("gate_guest." + name)
    module.__package__ = "gate_guest"
    exec(compile(source, name, "exec"), vars(module))
module.main()
"""
PYTHON_ARGUMENTS = ("-s", "-B", "-X", "utf8", "-c", BOOT)
ENVIRONMENT = {"PYTHONHASHSEED": "0"}  # So that the order of a set is the same in a replay.


class WorkerLost(Exception):
    """The supervisor ended, stalled or broke the protocol."""


class Channel(Protocol):
    """The standard streams of one supervisor."""

    def send(self, data: bytes) -> None: ...

    def receive(self, seconds: float) -> bytes:
        """Return some standard output, or raise `WorkerLost` at its end or after `seconds`."""

    def close(self) -> None: ...


class Backend(Protocol):
    def open(self, recipe: Recipe = PLAIN) -> Channel:
        """Start a supervisor, or raise `SandboxError`."""

    def problems(self, recipe: Recipe) -> tuple[str, ...]:
        """What a recipe asks for and its sandboxes do not have."""

    def close(self) -> None: ...


@functools.cache
def _guest() -> bytes:
    folder = resources.files("gate.sandbox.guest")
    return json.dumps([[name, (folder / f"{name}.py").read_text("utf-8")] for name in _GUEST_MODULES]).encode()


class Worker:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._buffer = bytearray()
        self._scene: Scene | None = None
        self._numbers: dict[str, int] = {}
        self.spoiled = False

    def start(self) -> None:
        try:
            self._exchange(_guest(), START_SECONDS)
        except WorkerLost as error:
            raise SandboxError(f"the sandbox did not start: {error}") from None

    def run(self, job: Job) -> Reply:
        program = job.program
        header: dict[str, object] = {
            "module": program.scene.module,
            "source": program.source,
            "seconds": job.seconds,
            "calls": len(job.calls) + len(job.forecast.calls),
            "imports": program.imports,
            "warm": job.warm and program.is_slow_to_import,
        }
        if program.scene is not self._scene:
            header |= self._describe(program.scene)
            self._scene = program.scene
        details = {name: getattr(program, name) for name in ("entry", "mode", "extra", "unbind", "imports", "changes")}
        details |= {"shape": program.shape, "watched": program.watched, "guarded": program.guarded}
        details |= {"needed": len(job.calls), "clues": job.forecast.clues}
        calls = ",".join("[" + ",".join(call) + "]" for call in (*job.calls, *job.forecast.calls))
        payload = json.dumps({**details, "module": program.scene.module})[:-1] + f', "calls": [{calls}]}}'
        # The supervisor keeps the real time limits; this one only notices that it has stalled.
        patience = 120 + 20 * job.seconds * min(len(job.calls), 20)
        self.spoiled = True  # Until it has answered, and says otherwise.
        reply, output = self._exchange(f"{json.dumps(header)}\n{payload}".encode(), patience)
        self.spoiled = reply.get("spoiled") is not False
        cpu, spent = (used if isinstance(used := reply.get(name), float) else 0.0 for name in ("cpu", "spent"))
        lines = output.split(b"\n")[:-1]
        return Reply(lines, reply.get("timeout") is True and len(lines) <= len(job.calls), cpu, spent)

    def _describe(self, scene: Scene) -> dict[str, object]:
        """A scene for the supervisor. Scenes share most of their files, so a text is sent once and then numbered."""
        forget = sum(map(len, self._numbers)) > REMEMBERED_CHARS
        if forget:
            self._numbers.clear()
        around = scene.surroundings
        parts = {"files": scene.files, "data": around.data if around else {}}
        texts = dict.fromkeys(text for part in parts.values() for text in part.values() if text not in self._numbers)
        self._numbers.update((text, number) for number, text in enumerate(texts, len(self._numbers)))
        numbered = {name: {path: self._numbers[text] for path, text in part.items()} for name, part in parts.items()}
        rest = around.model_dump(exclude={"data"}) if around else {}
        return {"forget": forget, "texts": list(texts), "scene": {**numbered, "surroundings": rest}}

    def close(self) -> None:
        self._channel.close()

    def _exchange(self, message: bytes, seconds: float) -> tuple[dict[str, Any], bytes]:
        deadline = time.monotonic() + seconds
        try:
            self._channel.send(len(message).to_bytes(4, "big") + message)
            size = int.from_bytes(self._take(4, deadline), "big")
            if size > MESSAGE_BYTES:
                raise WorkerLost("it sent an oversized message")
            line, _, output = self._take(size, deadline).partition(b"\n")
            header = json.loads(line)
        except (OSError, ValueError, RecursionError) as error:
            raise WorkerLost(str(error)) from error
        if not isinstance(header, dict):
            raise WorkerLost("it sent a malformed message")
        return header, output

    def _take(self, count: int, deadline: float) -> bytes:
        while len(self._buffer) < count:
            self._buffer += self._channel.receive(max(0.001, deadline - time.monotonic()))
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data
