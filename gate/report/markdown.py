"""The review, its inline comments and the job summary."""

from collections.abc import Container

from gate.report import phrases
from gate.report.escape import block, span
from gate.result import Report, Result

COMMENT_CHARS = 60_000
_BRIEF = ("skipped", "corroborated")


def _title(result: Result) -> str:
    name = f"{span(result.function)} in " if result.function else ""
    return f"{name}{span(phrases.place(result))}"


def _folded(summary: str, parts: list[str]) -> str:
    return "\n\n".join([f"<details><summary>{summary}</summary>", *filter(None, parts), "</details>"])


def _why(result: Result) -> str:
    detail = f" ({span(result.detail)})" if result.detail else ""
    return f"{span(result.reason)}{detail}: {phrases.explanation(result)}"


def _finding(result: Result) -> list[str]:
    parts = []
    if example := result.counterexample:
        source = "By the witnesses" if result.reason == "contradicts-witnesses" else "By the docstring"
        parts.append(f"{span(example.call)} {span(example.actual)}. {source}, it {span(example.expected)}.")
    if result.verdict != "selected" or result.skip_ignored:
        parts.append(_why(result))
    if split := result.split:
        answers = [f"- {span(a.outcome)} in {phrases.counted(a.samples, 'sample')}" for a in split.answers]
        answers += [f"- {span(split.body)} in the body"] if split.body else []
        parts += [f"On {span(split.call)}:", "\n".join(answers)]
    return parts


def _details(result: Result) -> list[str]:
    test = result.counterexample and result.counterexample.test
    parts = [_folded("A test to paste", [block(test)])] if test else []
    if result.evidence:
        witness, rejected = result.evidence.witness, result.evidence.rejected
        notes = [
            "A witness solves the inverse problem and never sees a sample. Agreement is evidence, not proof.",
            f"One of the witnesses:\n\n{block(witness)}" if witness else "",
            phrases.left_out(result),
            f"Not checked, because the samples take it to be invalid: {span(rejected)}." if rejected else "",
            f"To reproduce: {span(f'gate replay {result.case}')}" if result.case else "",
        ]
        parts.append(_folded("Evidence", notes))
    return parts


def comment(result: Result) -> str:
    """An inline comment whose suggestion replaces the lines of `result.edit`."""
    assert result.edit
    heading = f"**gate {result.verdict}** {span(result.function or '')}"
    if result.verdict == "selected":
        heading = f"**gate suggests** a body for {span(result.function or '')}"
    suggestion = block("\n".join(result.edit.lines), "suggestion")
    return "\n\n".join([heading, *_finding(result), suggestion, phrases.evidence_line(result), *_details(result)])


def _section(result: Result, inline: bool) -> str:
    parts = [f"#### {result.verdict.capitalize()}: {_title(result)}" + " (blocks the merge)" * result.blocks]
    parts += _finding(result)
    if result.code and inline:
        return "\n\n".join([*parts, f"The suggestion is beside the code. {phrases.evidence_line(result)}"])
    if result.code:
        parts += [block(result.code), phrases.evidence_line(result)]
    return "\n\n".join([*parts, *_details(result)])


def _row(result: Result) -> str:
    note = phrases.evidence_line(result) if result.verdict == "corroborated" else _why(result)
    note += phrases.SKIP_IGNORED * (result.skip_ignored and result.verdict == "corroborated")
    return f"- **{result.verdict}**{' (blocks the merge)' * result.blocks} {_title(result)}. {note}"


def summary(report: Report, *, commit: str = "", inline: Container[str] = (), limit: int = COMMENT_CHARS) -> str:
    """All results, the most urgent first, in at most `limit` bytes. What does not fit is dropped whole.

    `inline` holds the results whose code stands in a comment of its own.
    """
    head = [f"### {phrases.headline(report)}", *report.notes]
    if warning := phrases.environment_warning(report):
        head.insert(0, f"> [!WARNING]\n> {warning}")
    foot = "<sub>" + f"Commit {span(commit[:12])}. " * bool(commit) + f"{phrases.spending(report.usage)}.</sub>"
    room = limit - sum(len(part.encode()) + 2 for part in (*head, foot)) - 300
    sections: list[str] = []
    rows: list[str] = []
    dropped = 0
    # An exemption is listed first, so that no flood of other results can push it out.
    for result in sorted(phrases.by_urgency(report.results), key=lambda result: result.reason != "skip-comment"):
        options = [] if result.verdict in _BRIEF else [(sections, _section(result, result.id in inline))]
        for target, text in [*options, (rows, _row(result))]:
            if len(text.encode()) + 2 <= room:
                target.append(text)
                room -= len(text.encode()) + 2
                break
        else:
            dropped += 1
    listed = ["#### Other functions"] * bool(sections and rows) + ["\n".join(rows)] * bool(rows)
    more = [f"There is no room for {phrases.counted(dropped, 'result')}; the `results` file has all."] * bool(dropped)
    return "\n\n".join([*head, *sections, *listed, *more, foot]) + "\n"
