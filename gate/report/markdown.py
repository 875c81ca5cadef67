"""The review, its inline comments and the job summary."""

import ast
import re
import textwrap
from collections.abc import Container

from gate.report import phrases
from gate.report.escape import block, span
from gate.result import Counterexample, Report, Result
from gate.source.module import try_parse

COMMENT_CHARS = 60_000
SHOWN_PLACES = 10
SHOWN_CHANGES = 30
CELL_CHARS = 600
CELL_LINES = 20
_VERBS = ("returns", "raises", "yields", "gives", "leaves")
_BRIEF = ("skipped", "corroborated")


def _blocking(result: Result) -> str:
    return " (blocks the merge)" if result.blocks else ""


def _title(result: Result) -> str:
    name = f"{span(result.function)} in " if result.function else ""
    uses = f", which uses {span(result.uses)}" if result.uses else ""
    return f"{name}{span(phrases.place(result))}{uses}"


def _folded(summary: str, parts: list[str]) -> str:
    return "\n\n".join([f"<details><summary>{summary}</summary>", *filter(None, parts), "</details>"])


def _why(result: Result) -> str:
    detail = f" ({span(result.detail)})" if result.detail else ""
    return f"{span(result.reason)}{detail}: {phrases.explanation(result)}"


def _fault(result: Result, example: Counterexample) -> list[str]:
    told = f"{_told(example.actual)}. Expected: it {_told(example.expected)}."
    steps = _steps(example.call)
    parts = [block("\n".join(steps)), f"The last line {told}"] if len(steps) > 1 else [f"{span(example.call)} {told}"]
    if example.quote:
        parts.append(f"The docstring says: {span(example.quote)}")
    if result.reason == "older-fault":
        parts.append(phrases.reason_of(result).meaning)
    return [*parts, f"This rests on {phrases.basis(result)}."]


def _steps(call: str) -> list[str]:
    tree = try_parse(call)
    return [ast.unparse(statement) for statement in tree.body] if tree else [call]


def _told(behaviour: str) -> str:
    """`returns 5` with the 5 as code. The verb is gate's own word."""
    verb, _, rest = behaviour.partition(" ")
    return f"{verb} {span(rest)}" if verb in _VERBS else span(behaviour)


def _unreached(result: Result) -> list[str]:
    rows = [f"- line {place.line}: {span(place.code)}" for place in (result.unreached or [])[:SHOWN_PLACES]]
    return ["Not reached by any checked call:", "\n".join(rows)] if rows else []


def _finding(result: Result) -> list[str]:
    parts = _fault(result, result.counterexample) if result.counterexample else []
    if result.verdict not in ("selected", "refuted") or result.skip_ignored:
        parts.append(_why(result))
    if split := result.split:
        answers = [f"- {span(a.outcome)} in {phrases.counted(a.samples, 'sample')}" for a in split.answers]
        answers += [f"- {span(split.body)} in the body"] if split.body else []
        parts += [f"On {span(split.call)}:", "\n".join(answers)]
    return [*parts, *_unreached(result), *filter(None, [_compared(result)])]


def _compared(result: Result) -> str:
    obstacle = result.comparison and not result.comparison.calls and result.comparison.obstacle
    return f"{phrases.comparison_line(result)} ({span(obstacle)})" if obstacle else phrases.comparison_line(result)


def _cell(text: str) -> str:
    """Code in a table, where a bar would end the cell even inside backticks. Each line is a span of its own."""
    lines = (span(line, CELL_CHARS) for line in text.split("\n")[:CELL_LINES])
    return "<br>".join(
        re.sub(r"\\*\|", lambda found: found[0].replace("\\", "\\\\").replace("|", "\\|"), line) for line in lines
    )


def _changes(results: list[Result], room: int) -> list[str]:
    """A table of the calls that now end otherwise, in at most `room` bytes."""
    rows = ["| Function | Call | Before | After |", "| --- | --- | --- | --- |"]
    changed = [(result, result.change) for result in results if result.change]
    for result, change in changed[:SHOWN_CHANGES]:
        row = "| " + " | ".join(map(_cell, (result.function or "", change.call, change.before, change.after))) + " |"
        if (room := room - len(row.encode()) - 1) > 0:
            rows.append(row)
    shown = len(rows) - 2
    more = [f"The `results` file has {len(changed) - shown} more."] if shown < len(changed) else []
    return ["#### Changes in behaviour", "\n".join(rows), *more] if changed else []


def _open_call(result: Result) -> list[str]:
    if (found := result.open_call) is None:
        return []
    parts = [f"{span(found.call)} {_told(found.body)}. In the samples, it {_told(found.samples)}."]
    if found.example:
        parts += ["If the body is right, this example in the docstring pins it:", block(found.example, "pycon")]
    return [_folded(phrases.open_phrase(found), parts)]


def _details(result: Result) -> list[str]:
    test = result.counterexample and result.counterexample.test
    parts = [_folded("A test to paste", [block(test)])] if test else []
    notes = [_why(result), phrases.basis_line(result)] if result.verdict == "refuted" else []
    if result.evidence:
        witness, rejected = result.evidence.witness, result.evidence.rejected
        notes += [
            phrases.evidence_line(result),
            "A witness solves the inverse problem and never sees a sample. Agreement is evidence, not proof.",
            f"One of the witnesses:\n\n{block(witness)}" if witness else "",
            phrases.left_out(result),
            f"Not checked, because the samples take it to be invalid: {span(rejected)}." if rejected else "",
        ]
    if notes:
        notes += [f"To reproduce: {span(f'gate replay {result.case}')}"] if result.case else []
        parts.append(_folded("Evidence", notes))
    return parts + _open_call(result)


def comment(result: Result) -> str:
    """An inline comment whose suggestion replaces the lines of `result.edit`."""
    assert result.edit
    heading = f"**gate {result.verdict}** {span(result.function or '')}"
    if result.verdict == "selected":
        heading = f"**gate suggests** a body for {span(result.function or '')}"
    suggestion = block("\n".join(result.edit.lines), "suggestion")
    return "\n\n".join([heading, *_finding(result), suggestion, *_details(result)])


def _section(result: Result, inline: bool) -> str:
    parts = [f"#### {result.verdict.capitalize()}: {_title(result)}{_blocking(result)}"]
    parts += _finding(result)
    if result.code and inline:
        return "\n\n".join([*parts, "The suggestion is beside the code."])
    if result.edit and phrases.is_mend(result):
        lines = (
            f"line {result.edit.start}"
            if result.edit.start == result.edit.end
            else f"lines {result.edit.start} to {result.edit.end}"
        )
        parts += [f"A fix, in place of {lines}:", block("\n".join(result.edit.lines))]
    elif result.code:
        parts.append(block(result.code))
    return "\n\n".join([*parts, *_details(result)])


def _remarks(result: Result) -> str:
    """What a corroborated body's row has no room for, folded away beneath it."""
    parts = _open_call(result)
    if unreached := _unreached(result):
        parts.append(_folded("Some code was not reached", unreached))
    return "\n\n" + textwrap.indent("\n\n".join(parts), "  ") + "\n" if parts else ""


def _row(result: Result) -> str:
    note = phrases.evidence_line(result) if result.verdict == "corroborated" else _why(result)
    if compared := _compared(result):
        note = compared if result.reason == "no-change-seen" else f"{note} {compared}"
    note += phrases.SKIP_IGNORED * (result.skip_ignored and result.verdict == "corroborated")
    return f"- **{result.verdict}**{_blocking(result)} {_title(result)}. {note}"


def summary(report: Report, *, commit: str = "", inline: Container[str] = (), limit: int = COMMENT_CHARS) -> str:
    """All results, the most urgent first, in at most `limit` bytes. What does not fit is dropped whole.

    `inline` holds the results whose code stands in a comment of its own.
    """
    head = [f"### {phrases.headline(report)}", *report.notes]
    if warning := phrases.environment_warning(report):
        head.insert(0, f"> [!WARNING]\n> {warning}")
    checked = f"Commit {span(commit[:12])}. " if commit else ""
    foot = f"<sub>{checked}{phrases.spending(report.usage)}.</sub>"
    changes = _changes(report.results, min(limit, COMMENT_CHARS) // 4)
    room = limit - sum(len(part.encode()) + 2 for part in (*head, *changes, foot)) - 300
    sections: list[str] = []
    rows: list[str] = []
    dropped = 0
    # An exemption is listed first, so that no flood of other results can push it out.
    for result in sorted(phrases.by_urgency(report.results), key=lambda result: result.reason != "skip-comment"):
        options = [] if result.verdict in _BRIEF else [(sections, _section(result, result.id in inline))]
        options += [(rows, _row(result) + _remarks(result))] if result.verdict == "corroborated" else []
        for target, text in [*options, (rows, _row(result))]:
            if len(text.encode()) + 2 <= room:
                target.append(text)
                room -= len(text.encode()) + 2
                break
        else:
            dropped += 1
    listed = ["\n".join(rows)] if rows else []
    if rows and (sections or changes):
        listed.insert(0, "#### Other functions")
    more = (
        [f"There is no room for {phrases.counted(dropped, 'result')}; the `results` file has all."] if dropped else []
    )
    return "\n\n".join([*head, *sections, *changes, *listed, *more, foot]) + "\n"
