"""What a workflow's runner reads: annotations, outputs and the job summary."""

import sys
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from gate.report import markdown, phrases
from gate.report.escape import command_data, command_property, visible
from gate.report.terminal import describe
from gate.result import Report

PER_LEVEL = 10
ANNOTATION_CHARS = 4000
SUMMARY_BYTES = 1_000_000


def annotations(report: Report) -> list[str]:
    """Workflow commands for the most urgent results: the runner keeps ten of each level."""
    lines, used = [], Counter[str]()
    for result in phrases.by_urgency(report.results):
        failing = result.blocks or (result.verdict == "error" and report.status != 0)
        level = "error" if failing else "warning" if result.verdict in ("refuted", "error") else "notice"
        used[level] += 1
        if result.verdict == "corroborated" or used[level] > PER_LEVEL:
            continue
        where = {"title": f"gate {result.verdict}: {result.function or result.id}"[:200]}
        where |= {"file": result.path, "line": str(result.line or 1)} if result.path else {}
        properties = ",".join(f"{name}={command_property(value)}" for name, value in where.items())
        message = "\n".join([*describe(result), result.code or ""]).strip()[:ANNOTATION_CHARS]
        lines.append(f"::{level} {properties}::{command_data(message)}")
    return lines


def _append(environment: Mapping[str, str], variable: str, text: str) -> None:
    if path := environment.get(variable):
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(text)


def write_summary(environment: Mapping[str, str], report: Report, commit: str) -> None:
    """Write what the run's own page shows: the job summary, and a warning if the environment fell short."""
    if warning := phrases.environment_warning(report):
        sys.stdout.write(f"::warning title=gate::{command_data(warning)}\n")
    _append(environment, "GITHUB_STEP_SUMMARY", markdown.summary(report, commit=commit, limit=SUMMARY_BYTES))


def write_outputs(environment: Mapping[str, str], report: Report, paths: Mapping[str, str]) -> None:
    """Each value is one line, so none can end early and add another."""
    counts: Counter[str] = Counter(result.verdict for result in report.results)
    status = {0: "passed", 1: "blocked"}.get(report.status, "error")
    values = {"status": status, **{verdict: str(counts[verdict]) for verdict in phrases.ORDER}, **paths}
    values["errors"] = values.pop("error")
    _append(environment, "GITHUB_OUTPUT", "".join(f"{name}={visible(value)}\n" for name, value in values.items()))
