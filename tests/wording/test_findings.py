"""A finding reads in five seconds."""

import pytest

from gate.report import markdown
from gate.result import Counterexample, Evidence, Result
from gate.running.workbench import Workbench
from gate.sandbox.outcome import Kind, Outcome
from gate.source.splice import Edit
from gate.wording import citing
from tests.support.cases import call, make_case

PRELUDE = """\
import datetime
from dataclasses import dataclass
from decimal import Decimal
from zoneinfo import ZoneInfo
WIDTH = 80
@dataclass
class Coupon:
    code: str
    uses: int = 0
"""


def bench_of(local, header):
    return Workbench(make_case(header, "Return it.", [], [], body="return a", prelude=PRELUDE), local)


@pytest.mark.parametrize(
    ("header", "arguments", "shown"),
    [
        ("f(a)", "(datetime.date(2024, 2, 29),)", "f(date(2024, 2, 29))"),
        ("f(a)", "([Decimal('1.50'), datetime.timedelta(2)],)", "f([Decimal('1.50'), timedelta(days=2)])"),
        (
            "f(a)",
            "(datetime.datetime(2024, 1, 2, 3, tzinfo=datetime.timezone.utc),)",
            "f(datetime(2024, 1, 2, 3, 0, tzinfo=timezone.utc))",
        ),
        ("f(a)", "(Coupon('SAVE'),)", "f(Coupon(code='SAVE'))"),
        ("f(a, b=1, c=WIDTH, d=None)", "(1,)", "f(1)"),
        ("f(a, b=1, c=WIDTH, d=None)", "(1, 1, 80, 120)", "f(1, d=120)"),
        ("f(a, b=1, c=WIDTH, d=None)", "(1, True)", "f(1, True)"),
        ("f(a, b=1, c=2, /, d=3, *, e=4)", "(0, 1, 5, 3, 6)", "f(0, 1, 5, e=6)"),
    ],
)
def test_call_is_written_as_a_person_would_and_its_test_runs(local, header, arguments, shown):
    bench = bench_of(local, header)
    (inputs,) = bench.inputs([arguments])
    assert citing.call_text(bench.function, inputs) == shown
    expected = Outcome(Kind.VALUE, inputs[0])
    test = citing.test_of(bench.function, "subject.py", inputs, expected, expected)
    runner = f"\ndef run():\n    scope = {{}}\n    exec({test!r}, scope)\n    scope['test_f']()\n"
    assert call(local, bench.function.module.text + runner, function="run")[0].value == "null"


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        ("('=' * 400 + '1', '=' * 400 + '0')", ("=1', where [400:] is '1'", "=0', where [400:] is '0'")),
        ("([*range(200)], [*range(199)])", ("where [199] is 199", "where [199] is missing")),
        (
            "({n: {'total': 0} for n in range(50)}, {n: {'total': int(n == 17)} for n in range(49, -1, -1)})",
            ("where [17]['total'] is 0", "where [17]['total'] is 1"),
        ),
        ("({*range(99), 'a'}, {*range(99)})", ("the set is {'a'}", "the set is set()")),
        ("([1, 2], [1, 3])", ("returns [1, 2]", "returns [1, 3]")),
    ],
)
def test_long_values_show_where_they_differ(local, values, ends):
    bench = bench_of(local, "f(a, b)")
    texts = citing.side_by_side(bench.function, *(Outcome(Kind.VALUE, v) for v in bench.inputs([values])[0]))
    assert all(text.endswith(end) and len(text) < 200 for text, end in zip(texts, ends, strict=True)), texts


@pytest.mark.parametrize(("witnesses", "basis"), [(4, "witnesses and rulings"), (0, "rulings")])
def test_comment_leads_with_the_call_and_folds_the_method_away(witnesses, basis):
    example = Counterexample(
        call="f(5000)",
        actual="returns 5499",
        expected="returns 5000",
        quote="at least 5000",
        witnesses=witnesses,
        rulings=3,
    )
    evidence = Evidence(samples=4, samples_drawn=4, witnesses=4, witnesses_drawn=4, inputs=9, derived_inputs=0)
    result = Result(
        id="f",
        function="f",
        verdict="refuted",
        reason="contradicts-docstring",
        counterexample=example,
        method="fwd-sinv",
    ).but(evidence=evidence, code="...", edit=Edit(2, 2, ("    return 0",)))
    shown, _, folded = markdown.comment(result).partition("<details>")
    assert shown.split("\n\n")[:4] == [
        "**gate refuted** `f`",
        "`f(5000)` returns `5499`. Expected: it returns `5000`.",
        "The docstring says: `at least 5000`",
        f"This rests on {basis}.",
    ]
    assert "FWD-SINV" not in shown
    assert "FWD-SINV: the fix and 4 of 4 samples" in folded
