"""JSON and SARIF."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from gate import __version__
from gate.reasons import REASONS
from gate.report import phrases
from gate.report.terminal import describe
from gate.result import Listing, Report, Result, Usage


def to_json(document: object) -> str:
    """ASCII JSON that a runner cannot mistake for a workflow command when it is printed."""
    return json.dumps(document, indent=1).replace("##[", "#\\u0023[") + "\n"


def report_json(report: Report) -> str:
    return to_json(report.model_dump())


def listing_json(listings: Iterable[Listing]) -> str:
    return to_json({"format": 1, "results": [row.model_dump() for row in listings], "usage": Usage().model_dump()})


def _finding(result: Result) -> dict[str, Any]:
    is_new_fault = result.verdict == "refuted" and result.reason != "older-fault"
    level = (
        "error" if result.blocks or is_new_fault else "warning" if result.verdict in ("refuted", "error") else "note"
    )
    text = "\n".join([f"{result.function or result.id}: {result.verdict}", *describe(result)])
    uri = quote(result.path or result.case or result.id, errors="replace")
    return {
        "ruleId": result.reason,
        "level": level,
        "message": {"text": text.replace("[", "\\[").replace("]", "\\]")},  # SARIF reads brackets as links.
        "locations": [
            {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": {"startLine": result.line or 1}}}
        ],
        "partialFingerprints": {"gate/v1": f"{result.id}:{result.reason}"},
    }


def report_sarif(report: Report) -> str:
    """Code scanning gets what needs attention: nothing that was corroborated, and a skip only if it blocks."""
    shown = [r for r in report.results if r.blocks or r.verdict not in ("corroborated", "skipped")]
    reasons = {result.reason: phrases.reason_of(result) for result in shown}
    rules = [
        {
            "id": slug,
            "shortDescription": {"text": reason.meaning},
            "fullDescription": {"text": reason.meaning},
            "help": {"text": reason.remedy or reason.meaning},
        }
        for slug, reason in reasons.items()
        if slug in REASONS
    ]
    run = {
        "tool": {"driver": {"name": "gate", "version": __version__, "rules": rules}},
        # Code scanning rejects the whole file if this is false. What could not be checked is among the results.
        "invocations": [{"executionSuccessful": True}],
        "results": [_finding(result) for result in shown],
    }
    return to_json({"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]})
