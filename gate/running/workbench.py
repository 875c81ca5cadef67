"""Turns the text in a case into programs and values."""

import ast
import dataclasses
import functools
import threading
from collections.abc import Iterable, Sequence

from gate.case import Case, Samples
from gate.environment.surroundings import Doctests
from gate.errors import SourceError, UsageError
from gate.lazy import cached_property
from gate.running.calls import Runner
from gate.running.lack import find_lack
from gate.running.observation import effect_in
from gate.running.programs import Body, Sample, Witness
from gate.running.routine import Routine
from gate.running.time_limits import Limit
from gate.sandbox.job import Mode, Program, Sandbox, Scene
from gate.sandbox.outcome import TIMEOUT, Kind
from gate.sandbox.values import Arguments, Value, magnitude
from gate.source import docstrings, splice
from gate.source.echo import computes_forward, is_echo
from gate.source.effects import Effect, Effects
from gate.source.examples import examples_of
from gate.source.functions import Function, find_function
from gate.source.module import Definition, Module, bound_names, free_names
from gate.source.nodes import walk
from gate.source.project import Project, Texts
from gate.source.samples import Spliced, as_body, imported_modules, witness_text
from gate.source.shape import behaviour
from gate.source.shapes import shaped

# Threads that parse at once all finish late, and meanwhile the sandbox has nothing to do. So they take turns.
_READING = threading.Lock()


def function_of(case: Case) -> Function:
    try:
        function = find_function(Module(case.path or case.module, case.source), case.function)
    except SourceError as error:
        raise UsageError(f"case {case.id}: its source does not parse: {error}") from None
    if function is None:
        raise UsageError(f"case {case.id}: its source does not define {case.function}")
    return shaped(function, case.shape)


def scene_of(case: Case) -> Scene:
    return Scene(case.module, case.files, case.surroundings)


def _own_package(case: Case) -> list[str]:
    """A package's own modules are not the library of the same name: in `requests`, `requests.compat` does no I/O."""
    return [case.module.partition("/")[0]] if "/" in case.module else []


def texts(sources: Iterable[str]) -> list[Arguments]:
    """Pieces of code as the calls of a job."""
    return [(Value.of(source),) for source in sources]


class Workbench:
    """One function on its way through the sandbox. It lasts over all rounds of sampling, and so do known outcomes."""

    def __init__(
        self, case: Case, sandbox: Sandbox, function: Function | None = None, like: "Workbench | None" = None
    ) -> None:
        """`like` is the same function with another body. What its samples and witnesses did holds here too."""
        self.function = function or function_of(case)
        self.documented = docstrings.documented_exceptions(self.function.docstring)
        self.doctests = case.surroundings.doctests if case.surroundings else Doctests()
        self.examples = examples_of(self.function, self.doctests.flags)
        self.runner: Runner = like.runner if like else Runner(sandbox, self.documented)
        self.scene: Scene = like.scene if like else scene_of(case)
        self._lack = functools.cache(functools.partial(find_lack, sandbox, self.function))
        self._base = case.base
        self._hidden = frozenset(case.hidden)
        self.without_body = self._bare = splice.without_body(self.function)
        self._fixed = {*self.function.module.bindings, *(parameter.name for parameter in self.function.parameters)}
        plain = not (self.function.changes or self.function.is_generator or "|" in self.function.returns)
        self._returns = self.function.returns.partition("[")[0].lower() if plain else ""
        self._effects = Effects(Project(Texts({})), tolerated={"print", *_own_package(case)})
        self._candidate = functools.cache(self._read_candidate)
        self._witness = functools.cache(self._read_witness)

    def bare(self, mode: Mode) -> Routine:
        """The module with neither the body nor a sample in it, for evaluating inputs and expected values."""
        return self.runner.routine(
            Program(self.scene, self._bare, self.function.name, mode, shape=self.function.shape), Limit.LONG
        )

    def inputs(self, expressions: Iterable[str]) -> list[Arguments]:
        """The distinct inputs that evaluate, smallest first."""
        outcomes = self.runner.run(self.bare("inputs").ask(texts(sorted(set(expressions))), 3))
        return sorted({outcome.value.members() for outcome in outcomes if outcome.value}, key=magnitude)

    def values(self, expressions: Sequence[str]) -> list[Value | None]:
        return [outcome.value for outcome in self.runner.run(self.bare("example").ask(texts(expressions), 3))]

    def shown(self, scripts: Sequence[str]) -> list[str | None]:
        """What some scripts show on the module without the body."""
        outcomes = self.runner.run(self.bare("example").ask(texts(scripts), 3))
        return [outcome.text.strip() if outcome.kind is Kind.VALUE else None for outcome in outcomes]

    def let_stand_in(self, sample: Sample) -> None:
        """From now on the bare module has this sample for a body. A witness still cannot call it."""
        self._bare = sample.routine.program.source
        self._witness.cache_clear()

    def effect_seen(
        self, calls: Sequence[Arguments], *, mode: Mode = "value", of: Sample | None = None
    ) -> Effect | None:
        """Something outside its arguments that the body, or a sample, is seen to use on these calls."""
        program = dataclasses.replace((of or self.body()).routine.program, mode=mode, guarded=True)
        routine = Routine(program) if mode == "example" else self.runner.routine(program)
        return next(filter(None, map(effect_in, self.runner.run(routine.ask(calls, 2)))), None)

    def _program(self, source: str, code: ast.AST, *, submitted: bool = False) -> Program:
        name, changes, imports = self.function.name, self.function.changes, imported_modules(code)
        return Program(
            self.scene, source, name, imports=imports, changes=changes, submitted=submitted, shape=self.function.shape
        )

    def body(self) -> Body:
        program = self._program(self.function.module.text, self.function.node, submitted=True)
        return Body(self.runner.routine(program, Limit.LONG), returns=self._returns)

    def base_body(self) -> Body | None:
        """The body before the change, if it was held to the same docstring and so can share the blame for a fault."""
        if not (self.base_program and self.before):
            return None
        if not docstrings.says_the_same(self.before.docstring, self.function.docstring):
            return None
        return Body(self.runner.routine(self.base_program, Limit.LONG), returns=self._returns)

    @cached_property
    def before(self) -> Function | None:
        """The function before the change."""
        if self._base is None:
            return None
        try:
            found = find_function(Module(self.function.module.path, self._base.source), self.function.name)
        except SourceError:
            return None
        return found and shaped(found, self.function.shape)

    @cached_property
    def base_program(self) -> Program | None:
        """The body before the change, whatever its docstring said."""
        before = self.before
        if self._base is None or before is None or before.is_stub:
            return None
        scene = dataclasses.replace(self.scene, files={**self.scene.files, **self._base.files})
        return dataclasses.replace(self._program(before.module.text, before.node, submitted=True), scene=scene)

    def lack(self, *calls: Arguments, mode: Mode = "value") -> str | None:
        """What the sandbox lacks, if that may be why the body behaves as it does on these calls."""
        body = self.body().routine
        ending = tuple(call for call in calls if body.known.get(call) is not TIMEOUT)
        return self._lack(dataclasses.replace(body.program, mode=mode), ending, len(ending) < len(calls))

    def effect_of(self, sample: Sample) -> Effect | None:
        """What a sample does besides computing. Printing is let pass."""
        return self.effects_of(sample.spliced.node) if sample.spliced else None

    def effects_of(self, node: Definition) -> Effect | None:
        return self._effects.of(self.function.module, node)

    def is_the_body(self, sample: Sample) -> bool:
        """Whether a sample is the written body, but for names and comments."""
        own = behaviour(self.function.node, self._fixed)
        return sample.spliced is not None and behaviour(sample.spliced.node, self._fixed) == own

    def _borrows(self, statements: Sequence[ast.stmt]) -> bool:
        """Whether a sample uses a helper of the body under review, which would make it that body in disguise."""
        if not self._hidden:
            return False
        defined = {
            name for statement in statements if isinstance(statement, Definition) for name in bound_names(statement)
        }
        nodes = [node for statement in statements for node in walk(statement)]
        reached = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        reached |= {node.name for node in nodes if isinstance(node, ast.alias)}
        return bool(self._hidden & reached.union(*map(free_names, statements)) - defined)

    def _read_candidate(self, code: str) -> tuple[str, Spliced] | None:
        spliced = as_body(code, self.function)
        if spliced is None or self._borrows([spliced.node]):
            return None
        return behaviour(spliced.node, self._fixed), spliced

    def samples(self, candidates: Sequence[str]) -> list[Sample]:
        found: dict[str, Sample] = {}
        with _READING:
            reads = list(map(self._candidate, candidates))
        for index, read in enumerate(reads):
            if read:
                shape, spliced = read
                if shape not in found:
                    program = self._program(spliced.edit.apply(self.function.module.text), spliced.node)
                    found[shape] = Sample(self.runner.routine(program), [], spliced, self._returns)
                found[shape].indexes.append(index)
        return list(found.values())

    def _read_witness(self, code: str, entry: str, mode: Mode) -> tuple[str, Program, bool] | None:
        read = witness_text(code, entry)
        if read is None or self._borrows(read[1].body):
            return None
        text, tree = read
        imports = imported_modules(tree)
        program = Program(self.scene, self._bare, entry, mode, text, self.function.name, imports)
        echo = computes_forward(tree) if mode == "cases" else is_echo(tree, entry)
        return behaviour(tree, {entry, *self.function.module.bindings}), program, echo

    def witnesses(self, pool: Samples, mode: Mode, *, enumerates: bool = False) -> tuple[list[Witness], list[Witness]]:
        """The independent witnesses of a pool, and its echoes."""
        independent: dict[str, Witness] = {}
        echoes: dict[str, Witness] = {}
        with _READING:
            reads = [self._witness(code, pool.entry, mode) for code in pool.samples]
        for shape, program, echo in filter(None, reads):
            found = echoes if echo and not enumerates else independent
            found.setdefault(shape, Witness(self.runner.routine(program), 0, enumerates)).weight += 1
        return list(independent.values()), list(echoes.values())
