"""Runs one program's batch of calls in a forked child, and writes one JSON line for each."""

import ast
import contextlib
import dis
import functools
import inspect
import itertools
import json
import os
import signal
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

from . import observe, sets, traces
from .decode import Decoder
from .effects import Guard
from .encode import ITERATOR_ITEMS, Encoder, Unencodable
from .loader import MemoryImporter, find, load, prepare
from .reach import Recorder
from .session import run_step
from .stage import Stage
from .trees import MAX_MEMBERS, MAX_TEXT, WHOLE_SET, Tree, dump
from .watch import Watch

LOAD_SECONDS = 10.0
ENCODE_SECONDS = 3.0
BATCH_SECONDS = 10.0
FORECAST_SECONDS = 0.02
BATCH_BYTES = 4 * 1024 * 1024
MAX_CASES = 200
WATCHED_ITEMS = 1000  # How far an iterator is run when only its lines or its effects are wanted.
_LEFT_OUT = ["default", ""]
_CHANGEABLE = frozenset({"list", "tuple", "dict", "set", "deque", "bytearray", "record", "subclass", "array"})


def allow(seconds: float) -> None:
    """Have the kernel end this process once it has used `seconds` more of CPU time."""
    signal.setitimer(signal.ITIMER_PROF, seconds)


def _describe(error: BaseException) -> list[Any]:
    try:
        message = str(error)[:300]
    except Exception:
        message = ""
    return [[kind.__name__ for kind in type(error).__mro__[:-1]], message]


def _is_deliberate(error: BaseException, stage: Stage) -> bool:
    """Whether a `raise` statement of the repository raised the exception, and not an operation that failed."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if last is None:
        return False
    code = last.tb_frame.f_code
    return code.co_filename in stage.code and code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]


async def _finish(result: Any) -> Any:
    if inspect.iscoroutine(result):
        return await result
    items = []
    async for item in result:
        items.append(item)
        if len(items) > ITERATOR_ITEMS:
            break
    return iter(items)


class Loaded:
    """A job's module, imported."""

    def __init__(self, path: str, stage: Stage) -> None:
        self.recorder = Recorder()  # An instrumented function may be called during the import.
        importer = MemoryImporter(stage)
        self.module = load(path, importer)
        self.own_modules = importer.paths


class Program:
    """A loaded program. Each public method is a mode of `gate.sandbox.job.Program`."""

    def __init__(self, job: dict[str, Any], stage: Stage, loaded: Loaded) -> None:
        module = loaded.module
        prepare(module, job)
        self._recorder = loaded.recorder
        self._own_modules = loaded.own_modules
        self._namespace = vars(module)
        self._scratch = dict(self._namespace)
        self._decode = Decoder(self._namespace, self._own_modules).decode
        self._changes = job["changes"]
        self._shape = job["shape"]
        self._stage = stage
        self._is_witness = bool(job["extra"])
        self._iterator_items = WATCHED_ITEMS if job["guarded"] or job["watched"] else ITERATOR_ITEMS
        if job["mode"] != "observe":
            self._function = find(module, job["entry"])
            self._positional = self._shape != "packed" and not self._has_keyword_only()

    def _has_keyword_only(self) -> bool:
        if type(self._function) is types.FunctionType and not vars(self._function):  # It wraps no other.
            return self._function.__code__.co_kwonlyargcount > 0  # `inspect` is slow in a fresh fork.
        return any(parameter.kind is parameter.KEYWORD_ONLY for parameter in self._parameters)

    @functools.cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self._function).parameters.values())

    @functools.cached_property
    def guard(self) -> Guard:
        return Guard(self._stage.code, (observe.FILENAME,), (self._stage.packages, *self._stage.data_folders()))

    @functools.cached_property
    def _observer(self) -> observe.Observer:
        is_deliberate = functools.partial(_is_deliberate, stage=self._stage)
        return observe.Observer(self._namespace, self._own_modules, self.guard, is_deliberate)

    def _encode(self, value: Any) -> Tree:
        return Encoder(self._own_modules, self._iterator_items).encode(value)

    def _apply(self, trees: list[Tree]) -> tuple[Any, list[Any]]:
        if self._shape == "traced":
            result, arguments = traces.play(trees[0], self._decode, self._namespace), []
        elif self._positional and _LEFT_OUT not in trees:
            arguments = [self._decode(tree) for tree in trees]
            result = self._function(*arguments)
        else:
            pairs = list(zip(self._parameters, trees, strict=False))
            arguments = [p.default if tree == _LEFT_OUT else self._decode(tree) for p, tree in pairs]
            bound = inspect.signature(self._function).bind_partial()
            bound.arguments.update({p.name: argument for (p, _), argument in zip(pairs, arguments, strict=True)})
            result = self._function(*bound.args, **bound.kwargs)
        if isinstance(result, types.CoroutineType | types.AsyncGeneratorType):
            import asyncio

            result = asyncio.run(_finish(result))
        return result, arguments

    def value(self, trees: list[Tree]) -> list[Any]:
        result, arguments = self._apply(trees)
        if self._changes:
            parts = [result if index < 0 else arguments[index] for index in self._changes]
            return ["value", self._encode(parts[0] if len(parts) == 1 else tuple(parts)), False]
        encoded = self._encode(result)
        changed = [] if self._is_witness else self._changed(arguments, trees)
        return ["value", encoded, True, changed] if changed else ["value", encoded, False]

    def _changed(self, arguments: list[Any], trees: list[Tree]) -> list[Any]:
        """The index and the new value of each argument that a call changed. Using up an iterator is no change."""
        changed = []
        for index, (argument, tree) in enumerate(zip(arguments, trees, strict=False)):
            if type(tree) is list and tree[0] in _CHANGEABLE and '["iterator"' not in dump(tree):
                with contextlib.suppress(Unencodable):
                    # Not against `tree` alone: building a derived input may already have tidied it.
                    if (after := self._encode(argument)) != tree and after != self._encode(self._decode(tree)):
                        changed.append([index, after])
        return changed

    def reach(self, trees: list[Tree]) -> list[Any]:
        """Run an instrumented body: the branches that it reached, and what it compared, however it ends."""
        self._recorder.clear()
        with contextlib.suppress(Exception):
            Encoder(self._own_modules, WATCHED_ITEMS).encode(self._apply(trees)[0])  # This runs any generators.
        return ["value", self._encode((sorted(self._recorder.branches), self._recorder.operands)), False]

    def shown(self, trees: list[Tree]) -> list[Any]:
        """The result as a doctest would show it."""
        result, _ = self._apply(trees)
        shown = list(itertools.islice(result, ITERATOR_ITEMS)) if isinstance(result, Iterator) else result
        return ["value", repr(shown)[:10_000], False]

    def cases(self, trees: list[Tree]) -> list[Any]:
        """Run a witness that yields pairs of a result and the arguments that give it."""
        found = []
        for result, arguments in itertools.islice(self._function(), MAX_CASES):
            with contextlib.suppress(Unencodable):
                if type(arguments) is str:
                    found.append(["tuple", self._encode(result), ["tuple", traces.read(arguments, self._argument)]])
                elif type(arguments) is tuple:
                    found.append(self._encode((result, arguments)))
                else:
                    raise TypeError("the arguments must be a tuple, or the text of a trace")
        return ["value", ["list", *found], False]

    def observe(self, call: list[Any]) -> list[Any]:
        """Run a script. A second member of the call asks for the result alone, as a reader would see it."""
        self._recorder.clear()
        seen = self._observer.observe(call[0], final=len(call) > 1)
        seen["branches"] = sorted(self._recorder.branches)
        seen["constants"] = [value for values in self._recorder.operands.values() for value in values][:20]
        return ["value", json.dumps(seen), False]

    def set(self, trees: list[Tree]) -> list[Any]:
        result, _ = self._apply(trees)
        whole = True
        if type(result) is tuple and len(result) == 2 and type(result[0]) is bool:
            whole, result = result
        if not isinstance(result, list | set | frozenset | range | Iterator):
            raise TypeError("the result is neither a list nor a pair of a flag and a list")
        values = list(itertools.islice(result, MAX_MEMBERS + 1))
        whole = whole and len(values) <= MAX_MEMBERS
        if len(values) > WHOLE_SET:
            allow(ENCODE_SECONDS)
        return sets.describe(values[:MAX_MEMBERS], whole, self._encode)

    def inputs(self, call: list[str]) -> list[Any]:
        """Evaluate an argument tuple, filling in defaults, or read a trace."""
        if self._shape == "traced":
            return ["value", ["tuple", traces.read(call[0], self._argument)], False]
        node = ast.parse(call[0].strip(), mode="eval").body
        if isinstance(node, ast.Tuple) and not any(isinstance(item, ast.Starred) for item in node.elts):
            trees = [self._argument(ast.get_source_segment(call[0].strip(), item) or "") for item in node.elts]
        else:
            arguments = eval(call[0].strip(), self._namespace)
            if type(arguments) is not tuple:
                raise TypeError("an input must be a tuple of arguments")
            trees = [self._encode(argument) for argument in arguments]
        if self._shape == "packed":
            return [
                "value",
                ["tuple", *trees, *(self._default(p.default) for p in self._parameters[len(trees) :])],
                False,
            ]
        if any(p.kind is p.VAR_POSITIONAL for p in self._parameters):
            return ["value", ["tuple", *trees], False]
        parameters = [p for p in self._parameters if p.kind is not p.VAR_KEYWORD]
        rest = parameters[len(trees) :]
        if len(trees) > len(parameters) or any(p.default is p.empty for p in rest):
            raise TypeError("the input does not fit the signature")
        return ["value", ["tuple", *trees, *(self._default(p.default) for p in rest)], False]

    def _default(self, value: Any) -> Tree:
        with contextlib.suppress(Unencodable):
            tree = self._encode(value)
            if type(tree) is not list or tree[0] != "object":  # A copy of a sentinel is not the sentinel.
                return tree
        return _LEFT_OUT

    def _argument(self, source: str) -> Tree:
        with contextlib.suppress(Unencodable):
            tree = self._encode(eval(f"({source})", self._namespace))
            if type(tree) is not list or tree[0] != "endless":
                return tree
        return ["expression", source]

    def example(self, call: list[str]) -> list[Any]:
        """Run one step of an interactive session: its value, if that has an encoding, and what it shows."""
        value, printed = run_step(call[0], self._scratch)
        shown = printed + ("" if value is None else repr(value) + "\n")
        with contextlib.suppress(Unencodable):
            if not printed and not isinstance(value, Iterator):
                return ["shown", shown[:10_000], self._encode(value)]
        return ["shown", shown[:10_000]]

    def test(self, call: list[str]) -> list[Any]:
        """Run a script, then each function in it whose name starts with `test`."""
        namespace = dict(self._namespace)
        exec(call[0], namespace)
        for name, member in list(namespace.items()):
            if name.startswith("test") and name not in self._namespace and callable(member):
                member()
        return ["value", True, False]


def run(
    payload: bytes, stage: Stage, seconds: float, speed: float, descriptor: int, loaded: Loaded | None = None
) -> None:
    """Write a line that says whether the program loaded, then one for each call."""
    own_process = os.getpid()

    def emit(line: str) -> int:
        if os.getpid() != own_process:
            os._exit(0)
        return os.write(descriptor, line.encode() + b"\n")

    job = json.loads(payload)
    allow(LOAD_SECONDS * speed)
    watch = Watch(stage) if job["watched"] else None
    try:
        program = Program(job, stage, loaded or Loaded(job["module"], stage))
        perform = getattr(program, job["mode"])
    except BaseException as error:
        emit(dump(["unloadable", *_describe(error)]))
        return
    if watch:
        perform = watch.around(perform)
    elif job["guarded"]:
        perform = program.guard.around(perform)
    written = emit(dump(watch.loaded() if watch else ["ready"]))
    deadline = time.monotonic() + BATCH_SECONDS
    wants_forecast = not job["clues"]
    for index, call in enumerate(job["calls"]):
        if index < job["needed"]:
            allow(seconds * speed)
        elif not wants_forecast:
            return
        elif index == job["needed"]:  # The calls from here on share one short limit.
            allow(FORECAST_SECONDS * speed)
            deadline = time.monotonic() + 2 * FORECAST_SECONDS * speed
        line = _line_for(perform, call, stage)
        wants_forecast = wants_forecast or any(clue in line for clue in job["clues"])
        written += emit(line)
        if written > BATCH_BYTES or time.monotonic() > deadline:  # The host asks again for the rest.
            return


def _line_for(perform: Callable[[Any], Any], call: Any, stage: Stage) -> str:
    try:
        line = dump(perform(call))
        if len(line) > 2 * MAX_TEXT:
            raise Unencodable("a value that is too large")
    except BaseException as error:
        return dump(["raised", *_describe(error), _is_deliberate(error, stage)])
    return line
