"""Plain text for a terminal or a log."""

import textwrap
from collections import Counter
from collections.abc import Iterable

from gate.report import phrases
from gate.report.escape import for_log, visible
from gate.result import Listing, Report, Result


def describe(result: Result) -> list[str]:
    """A result's findings as lines, without its code."""
    lines = []
    if example := result.counterexample:
        lines += [f"{example.call} {example.actual}", f"expected: it {example.expected}"]
    if result.verdict not in ("selected", "corroborated") or result.skip_ignored:
        lines.append(f"{result.reason}{f' ({result.detail})' if result.detail else ''}: {phrases.explanation(result)}")
    if split := result.split:
        lines.append(f"on {split.call}:")
        lines += [f"  {answer.outcome} in {phrases.counted(answer.samples, 'sample')}" for answer in split.answers]
        lines += [f"  {split.body} in the body"] if split.body else []
    return [visible(line) for line in (*lines, phrases.evidence_line(result)) if line]


def _entry(result: Result) -> str:
    title = " ".join(filter(None, [f"{result.verdict:<12}", result.function, f"({phrases.place(result)})"]))
    lines = describe(result)
    if result.code:
        lines += ["", *textwrap.dedent(result.code).splitlines()]
    if result.case and result.verdict not in ("skipped", "error"):
        lines += [""] * bool(result.code) + [visible(f"replay: gate replay {result.case}")]
    return visible(title) + " BLOCKS" * result.blocks + "\n" + textwrap.indent("\n".join(lines), "    ")


def report_text(report: Report) -> str:
    closing = "\n".join([*report.notes, phrases.headline(report), phrases.spending(report.usage)])
    return for_log("\n\n".join([*map(_entry, report.results), closing])) + "\n"


def listing_text(listings: Iterable[Listing]) -> str:
    lines, counts = [], Counter[str]()
    for row in listings:
        counts[row.reason or row.status] += 1
        why = f"  {row.reason}" * bool(row.reason) + f" ({row.detail})" * bool(row.detail)
        lines.append(visible(f"{row.status:<12}{row.path}:{row.line or 1}  {row.function or ''}{why}"))
    checkable = counts["stub"] + counts["implemented"]
    lines += ["", f"{checkable:,} of {phrases.counted(counts.total(), 'function')} can be checked"]
    lines += [f"{count:>8,}  {name}" for name, count in counts.most_common()]
    return for_log("\n".join(lines)) + "\n"
