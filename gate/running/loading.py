"""Finds out whether a function's module loads without the body, and what it needs to."""

import dataclasses
from collections.abc import Sequence

from gate.running.routine import Routine
from gate.running.time_limits import Limit
from gate.running.workbench import Workbench, texts
from gate.sandbox.job import Program, Scene
from gate.sandbox.outcome import Outcome
from gate.source.imports import module_name
from gate.source.module import Definition, last_name
from gate.source.nodes import walk


def load_failure(bench: Workbench, candidates: Sequence[str] = ()) -> Outcome | None:
    """Why the module does not load without the body.

    If that is because it calls the function at import, the first sample with which it loads stands in for the body.
    Until there are samples, that is no failure.
    """
    failure = _failure_of(bench, bench.bare("inputs"))
    if failure is None or not runs_at_import(bench):
        return failure
    for sample in bench.samples(candidates):
        if _loads(bench, dataclasses.replace(sample.routine.program, imports=(), changes=())):
            bench.let_stand_in(sample)
            return None
    return failure if candidates else None


def runs_at_import(bench: Workbench) -> bool:
    """Whether the module cannot load without the body because it calls the function."""
    function = bench.function
    if _loads(bench, Program(bench.scene, bench.without_body, function.name, shape=function.shape)):
        return False
    if function.is_stub:
        lines = (node for node in function.module.tree.body if not isinstance(node, Definition))
        return any(last_name(part) == function.node.name for line in lines for part in walk(line))
    return _loads(bench, bench.body().routine.program)


def needs_surroundings(bench: Workbench) -> bool:
    """Whether the module loads only with what gate puts around it: data files, metadata, a version or settings."""
    scene, around = bench.scene, bench.scene.surroundings
    if around is None or not (around.on_disk or around.distributions or around.stand_ins or around.django):
        return False
    files = {path: text for path, text in scene.files.items() if path not in around.stand_ins}
    without = around.model_copy(update={"on_disk": False, "data": {}, "distributions": [], "django": ""})
    # Imported from another module, it gets no help with a package above it that fails.
    probing = Scene("gate_probe.py", {**files, scene.module: bench.without_body}, without)
    source = f"__import__({module_name(scene.module)!r})\ndef probe(): pass"
    return _failure_of(bench, Routine(Program(probing, source, "probe", "inputs"), Limit.LONG)) is not None


def _loads(bench: Workbench, program: Program) -> bool:
    routine = bench.runner.routine(dataclasses.replace(program, mode="inputs"), Limit.LONG)
    return _failure_of(bench, routine) is None


def _failure_of(bench: Workbench, routine: Routine) -> Outcome | None:
    bench.runner.run(routine.ask(texts(["()"])))
    return routine.failure
