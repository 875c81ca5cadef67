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
        lines += [f'the docstring says: "{example.quote}"'] if example.quote else []
        lines.append(f"this rests on {phrases.basis(result)}")
    if result.verdict not in ("selected", "corroborated") or result.skip_ignored:
        lines.append(f"{result.reason}{f' ({result.detail})' if result.detail else ''}: {phrases.explanation(result)}")
    if split := result.split:
        lines.append(f"on {split.call}:")
        lines += [f"  {answer.outcome} in {phrases.counted(answer.samples, 'sample')}" for answer in split.answers]
        lines += [f"  {split.body} in the body"] if split.body else []
    if change := result.change:
        lines += [f"changed: {change.call}", f"  before: {change.before}", f"  after:  {change.after}"]
    obstacle = result.comparison and not result.comparison.calls and result.comparison.obstacle
    lines.append(f"{phrases.comparison_line(result)} ({obstacle})" if obstacle else phrases.comparison_line(result))
    lines += [f"it uses {result.uses}, which changed"] if result.uses else []
    lines += [f"not reached: line {place.line}, {place.code}" for place in result.unreached or ()]
    if found := result.open_call:
        lines.append(f"{phrases.open_phrase(found)}: {found.call} {found.body}; in the samples it {found.samples}")
    return [visible(line) for line in (*lines, phrases.evidence_line(result)) if line]


def _entry(result: Result) -> str:
    title = " ".join(filter(None, [f"{result.verdict:<12}", result.function, f"({phrases.place(result)})"]))
    lines = describe(result)
    if result.code:
        lines += ["", *textwrap.dedent(result.code).splitlines()]
    if result.case and result.verdict not in ("skipped", "error"):
        replay = visible(f"replay: gate replay {result.case}")
        lines += ["", replay] if result.code else [replay]
    return visible(f"{title} BLOCKS" if result.blocks else title) + "\n" + textwrap.indent("\n".join(lines), "    ")


def report_text(report: Report) -> str:
    closing = "\n".join([*report.notes, phrases.headline(report), phrases.spending(report.usage)])
    parts = [*map(_entry, report.results), closing]
    if warning := phrases.environment_warning(report):
        parts.insert(0, f"warning: {warning}")
    return for_log("\n\n".join(parts)) + "\n"


def _environment_lines(lacking: Counter[str], *, looked: bool) -> list[str]:
    if not looked:
        return ["", "gate did not look inside `image`, so it cannot say which imports the sandbox would lack."]
    if not lacking:
        return ["", "The project declares every package that they need. gate did not try to install them."]
    names = ", ".join(f"{name} ({count:,})" for name, count in lacking.most_common(20))
    return [
        "",
        visible(f"The environment would lack these imports, unless a declared package brings them along: {names}"),
        "Functions that need them will be skipped. Declare them, or set `requirements` or `image`.",
    ]


def listing_text(listings: Iterable[Listing]) -> str:
    lines, counts, lacking, looked = [], Counter[str](), Counter[str](), True
    for row in listings:
        lacking.update(row.lacks or ())
        looked &= row.status == "skipped" or row.lacks is not None
        counts[row.reason or row.status] += 1
        why = f"  {row.reason}" if row.reason else ""
        why += f" ({row.detail})" if row.detail else ""
        why += f"  lacks {', '.join(row.lacks)}" if row.lacks else ""
        lines.append(visible(f"{row.status:<12}{row.path}:{row.line or 1}  {row.function or ''}{why}"))
    checkable = counts["stub"] + counts["implemented"]
    lines += ["", f"{checkable:,} of {phrases.counted(counts.total(), 'function')} can be checked"]
    lines += [f"{count:>8,}  {name}" for name, count in counts.most_common()]
    lines += _environment_lines(lacking, looked=looked) if checkable else []
    return for_log("\n".join(lines)) + "\n"
