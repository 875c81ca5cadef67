"""Verdicts on written bodies, from real runs in the sandbox."""

import pytest

from gate.triangulation.levers import Levers
from tests.support.cases import (
    ITEMS_RIGHT,
    ITEMS_WRONG,
    PAGE_INPUTS,
    PAGES_RIGHT,
    PAGES_WRONG,
    call,
    judge,
    make_case,
    pages,
    pool,
    view,
)

RIGHT = "return -(-items // size)"
WRONG = "return items // size + 1"
NUMBERS = list(range(-5, 9))


def outcome(result):
    return result.verdict, result.reason


def test_right_body_against_most_samples(sandbox):
    result = judge(pages([(7, PAGES_WRONG), (1, PAGES_RIGHT)], body=RIGHT), sandbox)
    assert (result.verdict, result.candidate, result.code) == ("corroborated", 7, None)


def test_right_body_that_no_sample_matches(sandbox):
    assert judge(pages([(5, PAGES_WRONG)], body=RIGHT), sandbox).verdict == "corroborated"


def test_body_need_not_validate(sandbox):
    assert judge(pages(inputs=[*PAGE_INPUTS, (-1, 2), (3, 0)], body=RIGHT), sandbox).verdict == "corroborated"


@pytest.mark.parametrize(
    ("body", "shown", "actual"),
    [
        (WRONG, "pages(0, 1)", "returns 1"),
        (RIGHT + " + (items > 12)", "pages(13, 1)", "returns 14"),
        ("return -(-items // size) * items // items", "pages(0, 1)", "raises ZeroDivisionError"),
        ("if items == 4:\n    raise ValueError('no')\n" + RIGHT, "pages(4, 1)", "raises ValueError: no"),
        ("if items == 7:\n    return None\n" + RIGHT, "pages(7, 1)", "returns None"),
    ],
)
def test_refutation_leads_with_the_smallest_call(sandbox, body, shown, actual):
    result = judge(pages(body=body), sandbox)
    assert (result.verdict, result.counterexample.call, result.candidate) == ("refuted", shown, 0)
    assert result.counterexample.actual.startswith(actual)


def test_constant_in_the_body_is_tried(sandbox):
    case = pages(body="return 0 if items == 4242 else -(-items // size)")
    assert judge(case, sandbox).counterexample.call == "pages(4242, 1)"
    assert judge(case, sandbox, Levers(inputs=False)).verdict == "corroborated"


def test_the_offered_test_fails_on_the_body_and_passes_on_the_replacement(sandbox):
    case = pages(body=WRONG)
    result = judge(case, sandbox)
    runner = (
        f"\ndef f():\n    scope = {{}}\n    exec({result.counterexample.test!r}, scope)\n    scope['test_pages']()\n"
    )
    assert call(sandbox, case.source + runner)[0].errors[0] == "AssertionError"
    assert call(sandbox, result.edit.apply(case.source) + runner)[0].value == "null"


@pytest.mark.parametrize(
    ("candidates", "inverses", "reason"),
    [
        ([(8, PAGES_WRONG)], [(4, "return []")], "no-agreement"),
        ([(8, PAGES_WRONG)], [(1, ITEMS_WRONG)], "lone-witness"),
        ([(1, PAGES_WRONG)], [(2, ITEMS_WRONG)], "outvoted"),
        ([(8, PAGES_WRONG)], [(9, ITEMS_WRONG), (2, ITEMS_RIGHT)], "conflict"),
    ],
)
def test_weak_or_contested_evidence_does_not_block(sandbox, candidates, inverses, reason):
    assert outcome(judge(pages(candidates, inverses, body=RIGHT), sandbox)) == ("abstained", reason)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("while items == 20 and size == 5:\n    pass\n" + RIGHT, "too-slow"),
        ("import no_such_package\n" + RIGHT, "sandbox-limit"),
        ("open('/no/such/file')\n" + RIGHT, "sandbox-limit"),
        ("return float(-(-items // size))", "type-differs"),
    ],
)
def test_neither_vouched_for_nor_blocked(sandbox, body, reason):
    assert outcome(judge(pages(body=body), sandbox)) == ("abstained", reason)


def test_body_that_shares_the_samples_mistaken_rejection(sandbox):
    fussy = "if items == 0:\n    raise ValueError\n" + PAGES_RIGHT
    assert outcome(judge(pages([(6, fussy), (1, PAGES_RIGHT)], body=fussy), sandbox)) == ("abstained", "open-input")


def test_fault_that_does_not_repeat(sandbox):
    case = pages(prelude="calls = []\n", body="calls.append(1)\nreturn -(-items // size) + (len(calls) == 3)")
    assert outcome(judge(case, sandbox)) == ("abstained", "unrepeatable")


class TestSeveralAnswers:
    ONE_ANSWER = view("fwd-sinv", "q(y)", (4, "return [y + 1]"))
    ALL_ANSWERS = view(
        "enum-sinv", "q(y)", (3, "return [y + 1, y + 3]"), enumerators=pool("e(x)", (3, "return [x - 1, x - 3]"))
    )

    def case(self, body, *views):
        return make_case("f(x)", "Return any number 1 or 3 below x.", NUMBERS, [(5, "return x - 1")], *views, body=body)

    def test_another_valid_answer(self, sandbox):
        assert judge(self.case("return x - 3", self.ONE_ANSWER, self.ALL_ANSWERS), sandbox).verdict == "corroborated"

    def test_invalid_answer(self, sandbox):
        result = judge(self.case("return x - 3 + (x == 7)", self.ALL_ANSWERS), sandbox)
        assert (result.counterexample.call, result.counterexample.expected) == ("f(7)", "returns one of 4, 6")

    def test_only_enumerators_may_refute(self, sandbox):
        assert outcome(judge(self.case("return x - 3", self.ONE_ANSWER), sandbox)) == ("abstained", "several-answers")


@pytest.mark.parametrize(
    ("docstring", "body", "expected"),
    [
        ("Return x and its successor.", "return [x + 1, x]", ("abstained", "several-answers")),
        ("Return x and its successor, in that order.", "return [x + 1, x]", ("refuted", "contradicts-witnesses")),
        ("Return x and its successor.", "return (x, x + 1)", ("abstained", "type-differs")),
    ],
)
def test_what_the_docstring_leaves_open(sandbox, docstring, body, expected):
    inverse = view("fwd-sinv", "q(y)", (3, "return [y[0]] if y[1] == y[0] + 1 else []"))
    case = make_case("f(x)", docstring, NUMBERS, [(3, "return [x, x + 1]")], inverse, body=body)
    assert outcome(judge(case, sandbox)) == expected


def test_input_outside_a_rule_that_no_sample_enforces(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return y - 1"))
    case = make_case(
        "f(n)", "Return the successor of n >= 0.", range(9), [(3, "return n + 1")], inverse, body="return abs(n) + 1"
    )
    assert judge(case, sandbox).verdict == "corroborated"


@pytest.mark.parametrize("body", ["return -(-items // size) + items % 2", "return min(-(-items // size), 50)"])
def test_accidents_of_the_given_inputs_do_not_hide_a_fault(sandbox, body):
    inputs = [(items, size) for items in (0, 2, 8, 40) for size in (1, 3)]
    assert (
        judge(pages(docstring=" Books are often under 900 pages.", inputs=inputs, body=body), sandbox).verdict
        == "refuted"
    )


def test_body_that_is_slow_on_every_call_is_given_up_on(sandbox, monkeypatch):
    monkeypatch.setattr("gate.running.routine.PROGRAM_SECONDS", 0.5)
    body = "import time\ntime.sleep(0.2 * (items < 8))\n" + RIGHT
    assert outcome(judge(pages(body=body), sandbox)) == ("abstained", "too-slow")


def test_function_that_only_validates_is_not_vouched_for(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return y"))
    case = make_case("f(xs: list) -> None", "Check xs.", [[1], [2, 3]], [(3, "len(xs)")], inverse, body="len(xs)")
    assert outcome(judge(case, sandbox)) == ("abstained", "weak-inputs")


@pytest.mark.parametrize(
    ("condition", "inputs", "sample", "body"),
    [
        ("x is even", [-4, 0, 2, 6, 10, 20], "x", "x // 2 * 2"),
        ("x is prime", [2, 3, 5, 7, 11, 13], "x", "x - (x == 9)"),
        ("x is at most 9", [-3, 0, 2, 5, 8, 9], "x", "min(x, 9)"),
        ("x has distinct members", [[1], [1, 2], [3, 1], [2, 5, 4], [0, 7, 3, 9]], "len(x)", "len(set(x))"),
    ],
)
def test_condition_that_no_sample_checks_is_read_from_the_docstring(local, condition, inputs, sample, body):
    """A case without rulings has only the wording to tell it that a derived input is out of bounds."""
    inverses = view("fwd-inv", "back(total, x)", (4, f"return total - {sample}"), param=1)
    calls = [(x, k) for x in inputs for k in (0, 2, 4)]
    text = f"Return k plus {sample}, where {condition}."
    case = make_case("f(x, k: int)", text, calls, [(4, f"return k + {sample}")], inverses, body=f"return k + {body}")
    assert judge(case, local).verdict != "refuted"


def test_relation_that_no_sample_checks_is_read_from_the_docstring(local):
    sample = "if min(low, high) < 0:\n    raise ValueError\nreturn high - low"
    inverses = view("fwd-inv", "back(width, low)", (4, "return low + width"), param=1)
    calls = [(low, low + width) for low in (0, 2, 5, 9) for width in (1, 3, 8)]
    text = "Return the width of a span, where high is greater than low."
    case = make_case("f(low: int, high: int)", text, calls, [(4, sample)], inverses, body="return abs(high - low)")
    assert judge(case, local).verdict != "refuted"


@pytest.mark.parametrize("check", ["len(set(xs)) < len(xs)", "any(x % 2 for x in xs)"])
def test_rejection_for_one_condition_says_nothing_of_another(local, check):
    """The samples reject some unsorted lists, but never for being unsorted."""
    sample = f"if not xs or {check}:\n    raise ValueError\nreturn min(xs) + k"
    inverse = view("fwd-inv", "q(y, xs)", (4, "return y - sorted(xs)[0]"), param=1)
    inputs = [(xs, k) for xs in ([2], [2, 4], [0, 6, 8], [2, 4, 8, 10], [0, 2, 6, 10, 12]) for k in (0, 4)]
    text = "Return k plus the least of xs, a sorted list of distinct even numbers."
    case = make_case("f(xs, k)", text, inputs, [(4, sample)], inverse, body="return xs[0] + k")
    assert judge(case, local).verdict == "corroborated"


def test_rejection_for_one_condition_says_nothing_of_a_bound(local):
    sample = "if len(set(xs)) < len(xs):\n    raise ValueError\nreturn sum(xs) + k"
    inverse = view("fwd-inv", "q(y, xs)", (4, "for x in xs:\n    y -= x\nreturn y"), param=1)
    inputs = [(xs, k) for xs in ([2], [4, 2], [1, 6, 3], [2, 9, 8, 10], [7, 2, 6, 10, 12]) for k in (1, 4)]
    text = "Return k plus the sum of xs, a list of distinct positive numbers."
    case = make_case("f(xs, k)", text, inputs, [(4, sample)], inverse, body="return sum(map(abs, xs)) + k")
    assert judge(case, local).verdict == "corroborated"


def test_sorted_input_stays_sorted(sandbox):
    inverse = view("fwd-inv", "q(y, xs)", (3, "return y - min(xs)"), param=1)
    inputs = [(xs, k) for xs in ([1], [1, 2], [0, 3, 5], [2, 2, 9]) for k in (0, 4)]
    text = "Return k plus the least of the sorted, non-empty xs."
    case = make_case("f(xs, k)", text, inputs, [(3, "return min(xs) + k")], inverse, body="return xs[0] + k")
    assert judge(case, sandbox).verdict == "corroborated"


class TestExamples:
    def verdict(self, sandbox, example, body):
        return judge(pages([], [], f"\n\n{example}\n", body=body), sandbox)

    @pytest.mark.parametrize(
        "example",
        [
            ">>> pages(4, 2)\n2",
            ">>> pages(size=2, items=4) == 2",
            ">>> n = pages(4, 2)\n>>> n\n2",
            ">>> pages(4, 2)\n2\nThat is all.",
            ">>> pages(4, 2)\nTraceback (most recent call last):\nKeyError: 4",
        ],
    )
    def test_failing_one_refutes_with_no_sample(self, sandbox, example):
        assert outcome(self.verdict(sandbox, example, WRONG)) == ("refuted", "fails-example")

    @pytest.mark.parametrize(
        "example",
        [
            ">>> pages(4, 2)\n2.0",
            ">>> pages(4, 2)  # doctest: +SKIP\n9",
            ">>> pages(unknown, 2)\n9",
            ">>> pages(4, 2)\nthe number of pages",
            ">>> pages(4, 2)",
            ">>> import no_such_package\n>>> pages(4, 2)\n9",
            ">>> pages(4, 0)\nTraceback (most recent call last):\n...\nZeroDivisionError: whatever",
        ],
    )
    def test_unclear_or_met_example_does_not(self, sandbox, example):
        assert self.verdict(sandbox, example, RIGHT).verdict == "abstained"


class TestDocumentedExceptions:
    def verdict(self, sandbox, name, check):
        sample = (
            f"if size < 1:\n    raise {name}\nif items < 0:\n    raise ValueError('outside the specification')\n{RIGHT}"
        )
        inputs = [*PAGE_INPUTS, (3, 0), (3, -1), (-2, 1)]
        case = pages([(4, sample)], docstring=f" Raises {name} if size < 1.", inputs=inputs, body=check + RIGHT)
        return outcome(judge(case, sandbox))

    @pytest.mark.parametrize("name", ["ValueError", "LookupError"])
    def test_raised(self, sandbox, name):
        assert self.verdict(sandbox, name, f"if size < 1:\n    raise {name}\n")[0] == "corroborated"

    @pytest.mark.parametrize("name", ["ValueError", "LookupError"])
    def test_never_raised(self, sandbox, name):
        assert self.verdict(sandbox, name, "") == ("refuted", "missing-exception")

    def test_value_error_raised_only_sometimes(self, sandbox):
        assert self.verdict(sandbox, "ValueError", "if size == 0:\n    raise ValueError\n") == (
            "abstained",
            "exception-unclear",
        )
