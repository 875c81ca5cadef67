"""`gate eval`: gathers what is missing, then scores."""

import logging
from pathlib import Path

from gate.case import case_files, load_case
from gate.errors import GateError, ModelError, UsageError
from gate.evaluation.score import LEVERS, VARIANTS, score_case
from gate.evaluation.summary import Summary, summarise
from gate.evaluation.tasks import gather, load_tasks
from gate.files import write_atomically
from gate.pipeline import Pipeline, Progress, file_name
from gate.policy import Policy
from gate.settings import Endpoint, Settings
from gate.wiring import SandboxKind, live_pipeline, open_sandbox

_NOT_THE_TASK = ("no-key", "bad-key", "no-credit", "over-budget")

log = logging.getLogger(__name__)


def _sampled(path: Path, limit: int | None, pipeline: Pipeline, folder: Path, failures: list[str]) -> list[Path]:
    """Write the cases of a file's tasks. A rerun finds every reply in the cache, and so resumes where this one ends."""
    written = []
    for task in load_tasks(path)[:limit]:
        pipeline.progress(task.task_id, "sampling")
        try:
            for case in gather(task, pipeline):
                written.append(folder / file_name(case.id.replace("/", "-")))
                if written[-1].exists() and case.spent_tokens:  # Cached replies cost nothing now, but they did once.
                    earlier = load_case(written[-1]).spent_tokens or {}
                    spent = {name: count + earlier.get(name, 0) for name, count in case.spent_tokens.items()}
                    case = case.model_copy(update={"spent_tokens": spent})
                write_atomically(written[-1], case.to_json())
        except (ModelError, UsageError) as error:
            failures.append(f"{task.task_id}: {error}")
            if error.reason in _NOT_THE_TASK:
                break
        finally:
            pipeline.progress(task.task_id, None)
    return written


def evaluate(
    paths: list[Path],
    settings: Settings,
    endpoint: Endpoint,
    sandbox: SandboxKind,
    *,
    cases: Path,
    cache: Path,
    limit: int | None,
    levers: bool,
    progress: Progress,
) -> Summary:
    if limit is not None and limit < 1:
        raise UsageError("--limit must be at least 1")
    failures: list[str] = []
    scores = []
    pool = open_sandbox(sandbox, settings.image)
    with live_pipeline(
        settings, Policy(settings), endpoint, pool, cache=cache, cases=None, progress=progress
    ) as pipeline:
        files = []
        for path in paths:
            files += _sampled(path, limit, pipeline, cases, failures) if path.suffix == ".jsonl" else case_files([path])
        if failures and not files:
            raise GateError(failures[0])
        for case in map(load_case, files):
            progress(case.id, "scoring")
            scores.append(score_case(case, pool, VARIANTS | LEVERS if levers else VARIANTS))
            progress(case.id, None)
        for failure in failures:
            log.error("%s", failure)
        return summarise(scores, failures, pipeline.budget.usage())
