"""Sentences that every rendering shares. They hold only gate's own words and numbers."""

from collections import Counter

from gate.reasons import REASONS, Reason
from gate.result import OpenCall, Report, Result, Usage

ORDER = ("refuted", "error", "selected", "abstained", "skipped", "corroborated")
SKIP_IGNORED = " Its `# gate: skip` comment is new in this change, so the policy does not honour it."
OUTCOMES = {0: "passed", 1: "blocked", 2: "could not check", 3: "could not check"}
_WANT_OF_ENVIRONMENT = {
    "missing-dependency": "Declare the missing packages as dependencies, or set `requirements` or `image`. "
    "If they are declared, the log says why they could not be installed.",
    "sandbox-limit": "Each result says what is lacking. Declare a missing package, or set `requirements` or `image`.",
    "import-failed": "Each result says why its module did not import. If it needs a system library, set `image`.",
}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def reason_of(result: Result) -> Reason:
    return REASONS.get(result.reason, REASONS["internal-error"])


def explanation(result: Result) -> str:
    reason = reason_of(result)
    return f"{reason.meaning} {reason.remedy}".strip() + SKIP_IGNORED * result.skip_ignored


def is_mend(result: Result) -> bool:
    """Whether the suggested code is the body with a small fix, and not a sample."""
    return result.code is not None and result.candidate is None


def evidence_line(result: Result) -> str:
    found = result.evidence
    if found is None:
        return ""
    inputs = counted(found.inputs, "input")
    if found.derived_inputs:
        inputs += f" and {found.derived_inputs} derived"
    who = f"{found.samples} of {counted(found.samples_drawn, 'sample')}"
    if result.verdict == "corroborated":
        who = f"the body and {who}" if found.samples else "the body alone"
    if is_mend(result):
        who = f"the fix and {who}" if found.samples else "the fix alone"
    witnesses = f"{found.witnesses} of {counted(found.witnesses_drawn, 'witness')}"
    return f"{(result.method or '').upper()}: {who} in agreement with {witnesses}, on {inputs}."


def basis(result: Result) -> str:
    """What carries a refutation, in a few words."""
    example = result.counterexample
    if example is None:
        return ""
    if example.witnesses >= 2:
        return "witnesses and rulings" if example.rulings else "witnesses"
    if example.rulings:
        return "rulings"
    return "the docstring's own example" if example.from_example else "the samples"


def basis_line(result: Result) -> str:
    example = result.counterexample
    if example is None or not (example.witnesses or example.rulings):
        return ""
    parts = [f"{counted(example.rulings, 'blind ruling')} of {example.rulings}"] if example.rulings else []
    parts += [counted(example.witnesses, "witness")] if example.witnesses else []
    return f"Against the body on this call: {' and '.join(parts)}."


def open_phrase(call: OpenCall) -> str:
    return "The docstring leaves a call open" if call.valid else "The docstring seems not to cover a call"


def comparison_line(result: Result) -> str:
    """What running both versions showed, if that is no difference."""
    found = result.comparison
    if found is None or result.change:
        return ""
    if not found.calls:
        return "No call could be compared with the base."
    reach = (
        "changed lines reached"
        if found.is_complete
        else f"{found.compared_lines} of {counted(found.changed_lines, 'changed line')} reached"
    )
    return f"Same on {counted(found.calls, 'call')}, {reach}."


def left_out(result: Result) -> str:
    found = result.evidence
    parts = [f"{found.echoes} that copy the function"] if found and found.echoes else []
    parts += [f"{found.blind} that cannot tell results apart"] if found and found.blind else []
    return f"Witnesses left out: {', '.join(parts)}." if parts else ""


def tally(report: Report) -> str:
    counts: Counter[str] = Counter(result.verdict for result in report.results)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in ORDER if counts[verdict]) or "nothing to check"


def was_checked(result: Result) -> bool:
    return result.verdict not in ("skipped", "error") and result.reason != "sandbox-limit"


def was_compared(result: Result) -> bool:
    return bool(result.change or (result.comparison and result.comparison.calls))


def headline(report: Report) -> str:
    line = f"gate {OUTCOMES[report.status]}: {tally(report)}"
    if functions := [result for result in report.results if result.function and result.reason != "no-change-seen"]:
        counts = f"{sum(map(was_checked, functions)):,} of {counted(len(functions), 'function')} checked"
        compared = sum(was_compared(result) and not was_checked(result) for result in functions)
        line += f" ({counts}, {compared:,} only compared with the base)" if compared else f" ({counts})"
    if report.status == 0 and any(r.verdict == "refuted" and r.reason != "older-fault" for r in report.results):
        line += ". By default, this would have blocked"
    return line


def wanting(report: Report) -> list[Result]:
    """The functions that were not checked for want of an environment."""
    return [result for result in report.results if result.reason in _WANT_OF_ENVIRONMENT]


def environment_warning(report: Report) -> str:
    """What a run says before all else, if the sandbox kept it from checking something."""
    if not (results := wanting(report)):
        return ""
    reasons = {result.reason for result in results}
    remedy = next(remedy for reason, remedy in _WANT_OF_ENVIRONMENT.items() if reason in reasons)
    were = "was" if len(results) == 1 else "were"
    return f"{counted(len(results), 'function')} {were} not checked for want of an environment. {remedy}"


def spending(usage: Usage) -> str:
    known = usage.input_tokens is not None and usage.output_tokens is not None
    tokens = (
        counted((usage.input_tokens or 0) + (usage.output_tokens or 0), "token") if known else "tokens not reported"
    )
    parts = [counted(usage.requests, "model request"), f"{usage.cached:,} stored replies used", tokens]
    parts += [f"cost {usage.cost:.4f}"] if usage.cost is not None else []
    return ", ".join([*parts, f"{usage.seconds:.1f} s"])


def by_urgency(results: list[Result]) -> list[Result]:
    return sorted(results, key=lambda result: (not result.blocks, ORDER.index(result.verdict)))


def place(result: Result) -> str:
    return ":".join(str(part) for part in (result.path or result.id, result.line if result.path else None) if part)
