"""Tables that read in a terminal and as Markdown, and a chart."""

import importlib.util
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from gate.errors import UsageError
from gate.evaluation.metrics import MEASURES
from gate.evaluation.score import PLAIN_REVIEW
from gate.evaluation.summary import BodySummary, Summary
from gate.report.phrases import spending

_NO_REVIEW = "A plain review has to read the bodies. Sample with --send-code to compare with one."


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _table(title: str, head: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    if not rows:
        return ""
    cells = [[name.replace("_", " ") for name in head], *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
    return "\n".join([title, "", *lines])


def tables(summary: Summary) -> str:
    selection, leads = [], []
    for name, method in summary.methods.items():
        matrix = method.matrix
        measures = [_percent(getattr(matrix, measure)) for measure in MEASURES]
        tokens = "-" if method.tokens is None else method.tokens
        selection.append(
            [name, matrix.n1, matrix.n2, matrix.n3, matrix.n4, matrix.n5, *measures, method.seconds, tokens]
        )
        spans = (f"{100 * span[0]:+.0f} to {100 * span[1]:+.0f}" if span else "-" for span in method.lead.values())
        leads += [[name, *spans]] if method.lead else []
    bodies = [[name, *counts.model_dump().values()] for name, counts in summary.bodies.items()]
    agreement = [
        [
            name,
            _percent(share),
            *(map(_number, (found.v_c, found.v_b)) if (found := summary.variation.get(name)) else "--"),
        ]
        for name, share in summary.correct_under_agreement.items()
    ]
    entropies = (
        f"Semantic entropy {_number(summary.semantic_entropy)}; entropy of errors {_number(summary.error_entropy)}."
    )
    parts = [
        _table("Selection", ["method", "N1", "N2", "N3", "N4", "N5", *MEASURES, "seconds", "tokens"], selection),
        _table("Triangulation's lead, in points: 95% paired bootstrap intervals", ["over", *MEASURES], leads),
        _table("Bodies", ["method", *BodySummary.model_fields], bodies),
        _NO_REVIEW if bodies and PLAIN_REVIEW not in summary.bodies else "",
        _table("Single agreements", ["witness", "right if it agrees", "VC", "VB"], agreement),
        entropies if selection else "",
        spending(summary.usage),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def require_chart_library() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise UsageError("--chart needs matplotlib; install gate with its `chart` extra")


def chart(summary: Summary, path: Path) -> None:
    from matplotlib.figure import Figure

    spots = defaultdict(list)
    for name, method in summary.methods.items():
        measures = method.matrix.model_dump()
        if measures["reliable_accuracy"] is not None:
            spots[100 * (1 - measures["abstention_rate"]), 100 * measures["reliable_accuracy"]].append(name)
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(
        xlabel="cases answered (%)", ylabel="answers that are right (%)", xlim=(0, 104), ylim=(-4, 104)
    )
    for (spot, names), marker in zip(spots.items(), "osD^vPX*<>hp8d", strict=False):
        axes.scatter(*spot, label=",\n".join(names), marker=marker, s=70)
    axes.grid(alpha=0.3)
    if spots:
        figure.legend(loc="outside right upper", frameon=False)
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write the chart to {path}: {error}") from None
