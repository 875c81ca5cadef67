"""`gate eval`."""

import json
import math
from collections import Counter
from pathlib import Path

import pytest

from gate.cli import main
from gate.evaluation import metrics
from gate.evaluation.metrics import Matrix
from tests.support.cases import ITEMS_RIGHT, ITEMS_WRONG, PAGES_RIGHT, PAGES_WRONG, pages, pool
from tests.support.model import label, offset
from tests.support.server import Response


def evaluate(capsys, *arguments):
    status = main(["eval", *arguments, "--sandbox", "local", "--format", "json"])
    return status, json.loads(capsys.readouterr().out or "null")


def test_published_counts():
    """Dai et al., GPT-4o on LiveCodeBench."""
    measures = Matrix(n1=33, n2=3, n3=35, n4=19, n5=80).model_dump()
    precision, recall = 80 / 115, 80 / 102
    assert (round(100 * measures["reliable_accuracy"], 1), round(100 * measures["overall_accuracy"], 1)) == (60.0, 66.5)
    assert measures["abstention_rate"] == 115 / 170
    assert measures["abstention_f1"] == pytest.approx(2 * precision * recall / (precision + recall))


def test_intervals():
    assert metrics.paired_intervals([("n1", "n1"), ("n2", "n2")])["overall_accuracy"] == (0, 0)
    low, high = metrics.paired_intervals([("n1", "n2")] * 50 + [("n1", "n1")] * 50)["overall_accuracy"]
    assert (low, high) == pytest.approx((0.4, 0.6), abs=0.015)
    assert metrics.paired_intervals([("n5", "n4")])["reliable_accuracy"] is None


def test_every_method_on_a_labelled_case(capsys):
    header = "g(items, size)"
    baselines = {
        "tests": pool("test_it()", (2, "assert pages(4, 2) == 2"), (1, "assert pages(3, 2) == 2")),
        "postcondition": pool("ok(items, size, n)", (2, "return n * size >= items")),
        "syntactic": pool(header, (3, PAGES_WRONG)),
        "off-by-one": pool(header, (3, PAGES_RIGHT + " + 1")),
    }
    stub = pages(
        [(3, PAGES_WRONG), (2, PAGES_RIGHT)],
        [(4, ITEMS_RIGHT), (1, ITEMS_WRONG)],
        labels=[False] * 3 + [True] * 2,
        baselines=baselines,
    )
    Path("a.json").write_text(stub.to_json())
    Path("b.json").write_text(
        pages(body="return 0 if items == 4242 else -(-items // size)", body_label=False).to_json()
    )
    status, summary = evaluate(capsys, ".", "--levers", "--chart", "chart.png")
    cells = summary["results"][0]
    assert status == 0
    assert [cells[name] for name in ("triangulation", "codet", "off-by-one")] == ["n1"] * 3
    assert [cells[name] for name in ("plurality", "majority", "postcondition", "syntactic")] == ["n2"] * 4
    assert summary["correct_under_agreement"]["fwd-sinv"] == pytest.approx(8 / 11)
    assert summary["correct_under_agreement"]["plurality"] == pytest.approx(2 / 8)
    assert summary["variation"]["fwd-sinv"] == pytest.approx({"v_c": 1, "v_b": 4 / 9})
    assert summary["semantic_entropy"] == pytest.approx(-0.6 * math.log(0.6) - 0.4 * math.log(0.4))
    assert (
        summary["bodies"]["triangulation"]["wrong_refuted"],
        summary["bodies"]["without-derived-inputs"]["wrong_passes"],
    ) == (1, 1)
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")
    main(["eval", "a.json", "--sandbox", "local"])
    assert "| triangulation     | 1   | 0 " in capsys.readouterr().out


def test_unlabelled_case_is_refused(capsys):
    Path("a.json").write_text(pages().to_json())
    assert evaluate(capsys, "a.json") == (2, None)


def test_gathering_labels_by_the_tests_and_resumes(capsys, model):
    tasks = []
    for name in ("first", "second"):
        stub, script = offset(name, 3)
        model.scripts[name] = {**script, "candidate": [*script["candidate"] * 2, f"def {name}(n):\n    return n"]}
        solutions = {"canonical_solution": "    return 3 + n\n", "buggy_solution": "    return abs(n) + 3\n"}
        test = "def check(candidate):\n    assert candidate(-1) == 2\n"
        tasks.append(
            {
                "task_id": f"T/{name}",
                "entry_point": name,
                "prompt": stub.removesuffix("    ...\n"),
                "test": test,
                **solutions,
            }
        )
    Path("tasks.jsonl").write_text("".join(json.dumps(task) + "\n" for task in tasks))
    model.fail(Response(402, {}), 99, lambda request: label(request) == ("second", "postcondition"))
    status, partial = evaluate(capsys, "tasks.jsonl", "--samples", "3")
    assert (status, partial["methods"]["triangulation"]["matrix"]["n1"]) == (3, 1)

    model.fault = None
    status, summary = evaluate(capsys, "tasks.jsonl", "--samples", "3")
    asked = Counter(json.dumps(request.body) for request, response in model.traffic if response.status == 200)
    assert (status, summary["usage"]["cached"] >= partial["usage"]["requests"]) == (0, True)
    assert max(asked.values()) == 3  # No reply was paid for twice.
    assert summary["correct_under_agreement"]["unconditional"] == pytest.approx(2 / 3)
    assert len(summary["methods"]) == 8
    assert [summary["bodies"]["triangulation"][key] for key in ("right_corroborated", "wrong_refuted")] == [2, 2]
    assert not any("abs(n)" in prompt or "candidate(-1)" in prompt for prompt in model.prompts)


def test_bodies_are_scored_beside_a_plain_review(capsys, model):
    stub, script = offset("plus", 3)
    model.scripts["plus"] = {**script, "review": ['{"why": "It looks wrong.", "block": true}']}
    task = {
        "task_id": "T/plus",
        "entry_point": "plus",
        "prompt": stub.removesuffix("    ...\n"),
        "test": "def check(candidate):\n    assert candidate(-1) == 2\n",
        "canonical_solution": "    return 3 + n\n",
        "buggy_solution": "    return abs(n) + 3\n",
    }
    Path("tasks.jsonl").write_text(json.dumps(task))
    main(["eval", "tasks.jsonl", "--samples", "3", "--sandbox", "local"])
    assert "Sample with --send-code" in capsys.readouterr().out

    sampled = evaluate(capsys, "tasks.jsonl", "--samples", "3", "--send-code")[1]["bodies"]
    keys = ("right_corroborated", "wrong_refuted", "wrong_blocks")
    assert [sampled["triangulation"][key] for key in keys] == [1, 1, 0]
    assert [sampled["plain-review"][key] for key in keys] == [0, 1, 1]
    assert evaluate(capsys, ".gate/eval")[1]["bodies"] == sampled
