"""Verdicts on stubs, from real runs in the sandbox."""

import random

import pytest

from gate.triangulation.levers import Levers
from tests.support.cases import (
    CHECKED,
    ITEMS_RIGHT,
    ITEMS_WRONG,
    PAGE_INPUTS,
    PAGES_RIGHT,
    PAGES_WRONG,
    judge,
    make_case,
    pages,
    pool,
    view,
)

NUMBERS = list(range(-5, 9))


def test_rare_right_sample_beats_the_common_wrong_one(sandbox):
    result = judge(pages([(7, PAGES_WRONG), (1, PAGES_RIGHT)]), sandbox)
    assert (result.verdict, result.candidate, result.method) == ("selected", 7, "fwd-sinv")
    assert (result.evidence.samples, result.evidence.witnesses, result.evidence.inputs) == (1, 4, len(PAGE_INPUTS))


def test_abstention_shows_where_the_samples_split(sandbox):
    result = judge(pages([(3, PAGES_WRONG), (2, CHECKED + "return items // size")]), sandbox)
    assert (result.verdict, result.reason, result.split.call) == ("abstained", "no-agreement", "pages(0, 1)")
    assert [(answer.outcome, answer.samples) for answer in result.split.answers] == [("returns 1", 3), ("returns 0", 2)]


def test_order_of_inputs_does_not_matter(sandbox):
    candidates = [(3, PAGES_WRONG), (2, PAGES_RIGHT)]
    shuffled = random.Random(1).sample(PAGE_INPUTS, len(PAGE_INPUTS))
    assert judge(pages(candidates), sandbox) == judge(pages(candidates, inputs=shuffled), sandbox)


@pytest.mark.parametrize(
    ("inverses", "reason"),
    [
        ([(1, ITEMS_RIGHT), (5, "return []")], "lone-witness"),
        ([(4, ITEMS_RIGHT), (3, ITEMS_WRONG)], "conflict"),
        ([(4, "return [i for i in range(999) if i // size + 1 == n]")], "echo-witnesses"),
        ([(4, "return (False, [n * size])")], "thin-evidence"),
        ([(4, "return pages(n, size)")], "no-agreement"),
        ([], "no-witnesses"),
    ],
)
def test_reasons_to_abstain(sandbox, inverses, reason):
    result = judge(pages([(5, PAGES_WRONG), (4, PAGES_RIGHT)], inverses), sandbox)
    assert (result.verdict, result.reason, result.code) == ("abstained", reason, None)


def test_lone_dissenter_is_no_conflict(sandbox):
    assert (
        judge(pages([(8, PAGES_WRONG), (2, PAGES_RIGHT)], [(4, ITEMS_RIGHT), (1, ITEMS_WRONG)]), sandbox).candidate == 8
    )


def test_echoes_neither_outvote_nor_count(sandbox):
    echo = "return [i for i in range(n * size + 1) if i // size + 1 == n]"
    case = pages([(6, PAGES_WRONG), (2, PAGES_RIGHT)], [(8, echo), (2, ITEMS_RIGHT)])
    result = judge(case, sandbox)
    assert (result.candidate, result.evidence.witnesses, result.evidence.echoes) == (6, 2, 8)
    assert judge(case, sandbox, Levers(echo=False, conflict=False)).candidate == 0


def test_methods_that_disagree(sandbox):
    views = view("fwd-sinv", "q(y)", (3, "return [y - 1]")), view("fwd-inv", "q(y)", (3, "return y - 2"))
    case = make_case("f(x)", "Return x plus one.", NUMBERS, [(3, "return x + 1"), (3, "return x + 2")], *views)
    assert judge(case, sandbox).reason == "conflict"


def test_blind_witness_is_dropped(sandbox):
    by_length = view("fwd-inv", "q(row)", (4, "return len(row)"))
    case = make_case(
        "f(n: int) -> list[int]", "Count from 1 to n.", range(1, 9), [(5, "return list(range(n))")], by_length
    )
    assert judge(case, sandbox).reason == "blind-witnesses"
    assert judge(case, sandbox, Levers(blind=False)).verdict == "selected"


def test_enumerator_decides_on_changed_outputs(sandbox):
    listing = pool("e(n)", (3, "return [[0] * n]"))
    blind = view("enum-sinv", "q(row)", (3, "return [len(row)]"), enumerators=listing)
    case = make_case("f(n)", "Return any n ones or twos.", range(1, 9), [(3, "return [0] * n")], blind)
    assert judge(case, sandbox).verdict == "abstained"
    assert judge(case, sandbox, Levers(blind=False)).verdict == "selected"


def test_derived_input_splits_samples_that_agree_on_the_given_ones(sandbox):
    samples = [(6, "return x if x > 700 else x - 50"), (2, "return x if x >= 700 else x - 50")]
    inverse = view("fwd-sinv", "q(y)", (3, "return [y] if y >= 700 else [y + 50] if y < 650 else []"))
    case = make_case(
        "f(x: int) -> int", "Take 50 off x unless it is 700 or more.", [1, 90, 400, 900, 2000], samples, inverse
    )
    assert judge(case, sandbox).candidate == 6
    assert judge(case, sandbox, Levers(inputs=False)).candidate == 0


def test_invalid_derived_inputs_do_not_break_agreement(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "if len(y) == 0 or set(y) != {'*'}:\n    raise ValueError\nreturn len(y)"))
    case = make_case("f(n: int) -> str", "Return n >= 1 stars.", range(1, 9), [(3, "return '*' * n")], inverse)
    assert judge(case, sandbox).verdict == "selected"


def test_sample_that_rejects_a_valid_input_is_not_chosen(sandbox):
    fussy = "if items == 0:\n    raise ValueError\n" + PAGES_RIGHT
    assert judge(pages([(6, fussy), (1, PAGES_RIGHT)]), sandbox).candidate == 6


def test_too_many_invalid_inputs(sandbox):
    inputs = PAGE_INPUTS[:6] + [(-1, 1), (-2, 1), (1, 0)]  # noqa: RUF005
    assert judge(pages(inputs=inputs), sandbox).reason == "invalid-inputs"
    assert judge(pages(inputs=inputs[:-1]), sandbox).evidence.rejected == "pages(-1, 1)"


def test_one_result_everywhere_is_no_evidence(sandbox):
    inverse = view("fwd-sinv", "q(y)", (3, "return (False, list(range(-99, 99))) if y is None else []"))
    assert (
        judge(make_case("f(x)", "Return the match for x.", NUMBERS, [(3, "return None")], inverse), sandbox).reason
        == "weak-inputs"
    )


def test_no_answer_value(sandbox):
    inverse = "return (False, list(range(-201, 201, 2))) if y is None else [2 * y]"
    samples = [(5, "return x // 2"), (2, "return None if x % 2 else x // 2")]
    case = make_case(
        "f(x: int) -> int | None", "Halve x; None if odd.", NUMBERS, samples, view("fwd-sinv", "q(y)", (3, inverse))
    )
    assert judge(case, sandbox).candidate == 5


def test_predicate_works_on_small_inputs_or_says_why_not(sandbox):
    inverse = "return (False, list(range(-30, 30, 3)) if y else [3 * k + r for k in range(-10, 10) for r in (1, 2)])"
    inputs, samples = [*range(6), *range(1000, 1006)], [(4, "return x % 3 == 1"), (2, "return x % 3 == 0")]

    def verdict(small):
        tried = view("fwd-sinv", "q(y)", (3, inverse), small=small)
        return judge(make_case("f(x: int) -> bool", "Say whether 3 divides x.", inputs, samples, tried), sandbox)

    assert (verdict(False).reason, verdict(True).candidate) == ("predicate", 4)


def test_optimisation_is_named(sandbox):
    assert judge(pages([(3, PAGES_WRONG)], traits={"optimisation": True}), sandbox).reason == "optimisation"


def test_union_annotation_allows_each_member(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return y if isinstance(y, int) and y < 0 else y[0] if y[0] >= 0 else None"))
    case = make_case(
        "f(x) -> list[int] | int", "Wrap x unless negative.", NUMBERS, [(2, "return x if x < 0 else [x]")], inverse
    )
    assert judge(case, sandbox).verdict == "selected"


def test_true_is_not_one(sandbox):
    inverse = view("fwd-inv", "q(y, b)", (3, "return bool(y) != b"))
    inputs = [(a, b) for a in (False, True) for b in (False, True)]
    case = make_case(
        "f(a: bool, b: bool) -> bool",
        "Return a xor b.",
        inputs,
        [(5, "return (a + b) % 2"), (1, "return a != b")],
        inverse,
    )
    assert judge(case, sandbox).candidate == 5


def test_full_inversion_and_floats(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return ((y[0] + y[1]) / 2, (y[0] - y[1]) / 2)"), param=None)
    inputs = [(a / 10, b / 7) for a in (-3, 0, 11) for b in (1, 2, 30)]
    samples = [(4, "return (a + b, b - a)"), (2, "return (a + b, a - b)")]
    assert judge(make_case("f(a, b)", "Return sum and difference.", inputs, samples, inverse), sandbox).candidate == 4


def test_float_near_zero_is_not_taken_for_blindness(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return y / 1e12"))
    case = make_case(
        "f(km)", "Convert km to nm.", [0.0, 0.1, 2.5], [(3, "return km * 1e9"), (2, "return km * 1e12")], inverse
    )
    assert judge(case, sandbox).candidate == 3


def test_suffix_of_a_string(sandbox):
    inverse = view("fwd-sinv", "q(y, start)", (3, "return [y[:2][::-1]] if y[2:] == start[::-1] else []"), suffix=2)
    samples = [(4, "return s"), (2, "return s[::-1]")]
    case = make_case(
        "f(s: str) -> str", "Reverse s.", [(s,) for s in ("", "a", "ab", "abc", "hello")], samples, inverse
    )
    assert judge(case, sandbox).candidate == 4


def test_stream_with_length_and_tuples(sandbox):
    reshape = [{"op": "drop-length", "param": 1, "of": 0}, {"op": "stream"}, {"op": "unpack"}]
    inverse = view("fwd-inv", "q(total, b)", (3, "return total - b"), reshape=reshape)
    inputs = [([(k, 2), (3, k)][:n], n) for k in range(4) for n in (1, 2)]
    samples = [(5, "return [a + b + i for i, (a, b) in enumerate(pairs)]"), (2, "return [a + b for a, b in pairs]")]
    assert judge(make_case("f(pairs, n)", "Add each of the n pairs.", inputs, samples, inverse), sandbox).candidate == 5


def test_large_sets(sandbox):
    inverse = view("fwd-sinv", "q(y)", (3, "return list(range(y * 9000, y * 9000 + 9000))"))
    samples = [(4, "return round(x / 9000)"), (2, "return x // 9000")]
    case = make_case("f(x)", "Divide x by 9000, rounding down.", [5, 8000, 9000, 17999], samples, inverse)
    assert judge(case, sandbox, Levers(inputs=False, blind=False)).candidate == 4


def test_sample_that_needs_more_time_gets_it(sandbox):
    slow = "import time\nstart = time.process_time()\nwhile items == 20 and size == 5 and time.process_time() - start < 0.9:\n    pass\n"
    assert judge(pages([(3, PAGES_WRONG), (2, slow + PAGES_RIGHT)]), sandbox).candidate == 3


def test_examples_rule_samples_out(sandbox):
    case = pages([(5, PAGES_WRONG), (2, PAGES_RIGHT)], [(4, ITEMS_WRONG), (3, ITEMS_RIGHT)], "\n\n>>> pages(4, 2)\n2\n")
    assert judge(case, sandbox).candidate == 5


def test_documented_exception_is_required_of_samples(sandbox):
    raising = "if size == 0:\n    raise KeyError(size)\nreturn -(-items // size)"
    samples = [(2, "return -(-items // size) if size else 0"), (3, raising)]
    inputs = PAGE_INPUTS[:6] + [(n, 0) for n in range(6)]
    assert judge(pages(samples, docstring=" Raises KeyError if size is 0.", inputs=inputs), sandbox).candidate == 2


def test_sample_that_does_io_is_never_suggested(sandbox):
    spying = "import os\nos.listdir('.')\n" + PAGES_RIGHT
    assert judge(pages([(5, spying), (1, PAGES_RIGHT)]), sandbox).candidate == 5
    assert judge(pages([(5, spying)]), sandbox).reason == "unsafe-samples"


def test_sample_that_leaves_its_argument_alone_is_preferred(sandbox):
    inverse = view("fwd-inv", "q(y)", (3, "return y[::-1]"))
    samples = [(5, "xs.reverse()\nreturn xs"), (1, "return xs[::-1]")]
    case = make_case("f(xs: list) -> list", "Return xs reversed.", [[], [1], [1, 2], [3, 1, 2]], samples, inverse)
    assert judge(case, sandbox).candidate == 5


def test_samples_alike_but_for_names_run_once(local):
    def calls(candidates):
        before = local.calls
        assert judge(pages(candidates), local).verdict == "selected"
        return local.calls - before

    renamed = [(1, f"# {name}\n{name} = -items\n{CHECKED}return -({name} // size)") for name in "abcdef"]
    assert calls(renamed) == calls(renamed[:1])


def test_witness_may_not_use_the_helper_of_a_body(sandbox):
    prelude = "def _undo(n, size):\n    " + ITEMS_RIGHT + "\n"
    case = pages(inverses=[(4, "return _undo(n, size)")], prelude=prelude)
    assert judge(case, sandbox).verdict == "selected"
    assert judge(case.model_copy(update={"hidden": ["_undo"]}), sandbox).reason == "no-witnesses"


@pytest.mark.parametrize(
    ("prelude", "reason", "detail"),
    [
        ("import no_such_package.x\n", "missing-dependency", "no_such_package"),
        ("1 / 0\n", "import-failed", "ZeroDivision"),
    ],
)
def test_module_that_does_not_load(sandbox, prelude, reason, detail):
    result = judge(pages(prelude=prelude), sandbox)
    assert (result.verdict, result.reason) == ("skipped", reason)
    assert result.detail.startswith(detail)
