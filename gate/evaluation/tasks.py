"""Builds labelled cases from tasks in the HumanEval layout, with a live model."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from gate import limits
from gate.case import FORMAT, Baseline, Case, describe
from gate.checking import brief_of
from gate.errors import UsageError
from gate.evaluation.baselines import NAMES
from gate.files import read_text
from gate.judge import Judge
from gate.pipeline import Pipeline
from gate.rounds import Rounds
from gate.running import Limit, Sample, Workbench, load_failure, texts
from gate.sampling import prompts, replies
from gate.sampling.prompts import Brief
from gate.sampling.sampler import Sampler
from gate.sandbox.outcome import Kind
from gate.source.project import Project, Texts

T = TypeVar("T")

_BLOCK = "Reply with one ```python block and nothing else. No docstring, no comments, no example calls."
_TESTS = f"""\
You test a Python function from its documentation. Write one function `def test_case():` that calls it with new
arguments and asserts the result, in at most three lines. Do not define the function under test. {_BLOCK}"""
_POSTCONDITION = f"""\
You check the result of a documented Python function. Write a function `postcondition` that takes the function's
parameters and then `result`, and returns True if the result is right and False if not. Do not call the function.
{_BLOCK}"""
_OFF_BY_ONE = f"""\
You implement a variant of a documented Python function, under the same name, whose answer is shifted: a number has 1
added, a boolean is negated, a string has "_1" appended, and a list has the item 1 appended. {_BLOCK}"""
_TRANSLATE = (
    "Translate the docstring of a Python function into Chinese. Keep code as it is. Reply with the translation only."
)


class Task(BaseModel):
    """`prompt` is a module that ends with the function's docstring; the solutions are bodies to follow it."""

    task_id: str
    prompt: str
    entry_point: str
    test: str
    canonical_solution: str | None = None
    buggy_solution: str | None = None


def load_tasks(path: Path) -> list[Task]:
    tasks = []
    for number, line in enumerate(read_text(path, limits.CASE_BYTES).split("\n"), 1):
        try:
            tasks += [Task.model_validate_json(line)] if line.strip() else []
        except ValidationError as error:
            raise UsageError(f"{path}:{number}: not a task: {describe(error)}") from None
    return tasks


def _passes(bench: Workbench, samples: list[Sample], task: Task) -> list[bool]:
    calls_check = re.search(r"(?m)^check\(", task.test)
    script = task.test if calls_check else f"{task.test}\ncheck({task.entry_point})\n"
    programs = (dataclasses.replace(sample.routine.program, mode="test") for sample in samples)
    rows = bench.runner.all(bench.runner.routine(p, Limit.LONG).ask(texts([script])) for p in programs)
    return [row[0].kind is Kind.VALUE for row in rows]


def _baseline(name: str, sampler: Sampler, brief: Brief, count: int) -> Baseline:
    function = brief.function
    entry, system = {
        "tests": ("test_case", _TESTS),
        "postcondition": ("postcondition", _POSTCONDITION),
        "syntactic": (function.node.name, prompts.CANDIDATE),
        "off-by-one": (function.node.name, _OFF_BY_ONE),
    }[name]
    if name == "syntactic":
        translation = "".join(sampler.draw(brief.prompt("translate", _TRANSLATE, "Translate its docstring."), 1))
        header = brief.specification.partition("\n    ")[0]
        brief = dataclasses.replace(brief, specification=f'{header}\n    """{translation}"""')
    drawn = sampler.draw(brief.prompt(name, system, f"Write {entry}."), count)
    return Baseline(entry="" if name == "tests" else entry, samples=[replies.code(reply, entry) for reply in drawn])


def gather(task: Task, pipeline: Pipeline) -> list[Case]:
    """A case for the stub, and one for each body that the task has. They share their samples."""
    case = Case(format=FORMAT, id=task.task_id, source=task.prompt, function=task.entry_point)
    bench = Workbench(case, pipeline.sandbox)
    if failure := load_failure(bench):
        raise UsageError(f"task {task.task_id}: its prompt does not load: {failure.text}")
    brief = brief_of(bench.function, Project(Texts({})))
    sampler = Sampler(brief, pipeline.model, pipeline.settings, pipeline.budget)
    count = pipeline.settings.samples
    spent: dict[str, int] = {}

    def metered(name: str, work: Callable[[], T]) -> T:
        before, result = pipeline.budget.tokens, work()
        spent[name] = pipeline.budget.tokens - before
        return result

    metered("candidates", lambda: sampler.draw(prompts.candidate(brief), count))
    case = metered("triangulation", lambda: sampler.everything(case))
    drawn = {key: metered(name, lambda: _baseline(key, sampler, brief, count)) for key, name in NAMES.items()}  # noqa: B023
    samples = bench.samples(case.candidates)
    right = {i for e, passed in zip(samples, _passes(bench, samples, task), strict=True) if passed for i in e.indexes}
    case = case.model_copy(update={"labels": [index in right for index in range(len(case.candidates))]})
    cases = [case.model_copy(update={"baselines": drawn, "spent_tokens": spent})]
    for kind, body in (("canonical", task.canonical_solution), ("buggy", task.buggy_solution)):
        if body:
            written = Case(
                format=FORMAT, id=f"{task.task_id}/{kind}", source=task.prompt + body, function=case.function
            )
            cases.append(_of_body(written, task, pipeline))
    return cases


def _of_body(case: Case, task: Task, pipeline: Pipeline) -> Case:
    """The case that a real run gathers for a body, with its label and, under `send-code`, a plain review."""
    bench, project = Workbench(case, pipeline.sandbox), Project(Texts({}))
    brief = brief_of(bench.function, project)
    tools = pipeline.tools
    asker, judge = tools.asker(brief, project), Judge(case, tools.sandbox)
    rounds = Rounds(case, judge, tools.sampler(brief, judge, anew=True), asker, lambda stage: None)
    rounds.run()
    review = asker.review() if asker.may_send_code else None
    label = _passes(bench, [bench.body()], task)[0]
    return rounds.case.model_copy(update={"body_label": label, "review_blocks": review})
