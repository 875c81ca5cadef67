"""Which calls a program is sent, and how much time it gets for them."""

import pytest

from gate.running import SECONDS, Limit, Runner, Workbench
from gate.running.time_limits import after_a_timeout
from gate.sandbox.job import Forecast, Job, Program, Scene
from gate.sandbox.outcome import TIMEOUT
from gate.sandbox.values import Value
from gate.selection import find_agreement, run_samples, split
from gate.triangulation import Levers
from tests.support.cases import ITEMS_RIGHT, PAGES_RIGHT, define, judge, make_case, pages, view

ENDLESS_WHEN_NEGATIVE = Program(Scene(), define("f(n)", "while n < 0:\n    pass\nreturn n"), "f")


class Noting:
    def __init__(self, sandbox):
        self.sandbox, self.jobs = sandbox, []

    def submit(self, job):
        self.jobs.append(job)
        return self.sandbox.submit(job)


@pytest.fixture
def noting(local):
    return Noting(local)


def calls(*numbers):
    return [(Value.of(number),) for number in numbers]


def spin(seconds, condition):
    """Code that uses this much CPU time where the condition holds."""
    return f"import time\nstart = time.process_time()\nwhile {condition} and time.process_time() - start < {seconds}:\n    pass\n"


def test_expected_calls_need_no_job_and_are_unknown_until_asked_for(noting):
    runner = Runner(noting)
    routine = runner.routine(ENDLESS_WHEN_NEGATIVE)
    routine.expect(Forecast(calls(1, 2, 3)))
    runner.run(routine.ask(calls(1)))
    assert list(routine.known) == calls(1)
    assert [outcome.value for outcome in runner.run(routine.ask(calls(2)))] == ["2"]
    assert [(job.calls, job.forecast.calls) for job in noting.jobs] == [(calls(1), calls(2, 3))]


@pytest.mark.parametrize(("first", "made"), [(41, 3), (52, 1)])
def test_expected_calls_are_made_only_after_a_result_that_holds_a_clue(sandbox, first, made):
    job = Job(ENDLESS_WHEN_NEGATIVE, calls(first), 1.0, forecast=Forecast(calls(2, 3), clues=["41", "63"]))
    assert len(sandbox.submit(job).result().lines[1:]) == made


def test_expected_call_that_does_not_end_is_no_timeout(noting):
    runner = Runner(noting)
    routine = runner.routine(ENDLESS_WHEN_NEGATIVE)
    routine.expect(Forecast(calls(-1, 2)))
    runner.run(routine.ask(calls(1)))
    assert (routine.timeouts, routine.failure) == (0, None)
    assert runner.run(routine.ask(calls(2, -1)))[1] is TIMEOUT


def test_outcomes_made_ahead_do_not_reach_past_a_timeout(noting):
    runner = Runner(noting)
    routine = runner.routine(ENDLESS_WHEN_NEGATIVE)
    routine.expect(Forecast(calls(2, 3)))
    runner.run(routine.ask(calls(1)))
    assert [outcome.value for outcome in runner.run(routine.ask(calls(2, -1, 3)))] == ["2", None, None]


def test_only_the_first_timeout_takes_the_long_limit(noting, monkeypatch):
    monkeypatch.setitem(SECONDS, Limit.LONG, 0.8)
    runner = Runner(noting)
    outcomes = runner.run(runner.routine(ENDLESS_WHEN_NEGATIVE, Limit.LONG).ask(calls(1, -1, -2, 2), 3))
    assert [outcome.value for outcome in outcomes] == ["1", None, None, "2"]
    assert noting.jobs[0].seconds == 0.8 > noting.jobs[1].seconds


def test_witness_that_never_answers_gets_one_trial(noting):
    result = judge(pages(inverses=[(4, "while True:\n    pass")]), noting)
    limits = [job.seconds for job in noting.jobs if job.program.extra]
    assert result.reason == "too-slow"
    assert [limit for limit in limits if limit > SECONDS[Limit.SHORT]] == [SECONDS[Limit.TRIAL]]


def test_witness_that_bears_outputs_out_gets_the_long_limit(noting):
    slow = spin(0.9, "(n, size) == (20, 1)")
    assert judge(pages([(4, PAGES_RIGHT)], [(4, slow + ITEMS_RIGHT)]), noting).verdict == "selected"
    assert SECONDS[Limit.LONG] in [job.seconds for job in noting.jobs if job.program.extra]


def test_program_that_answers_at_once_or_never_gets_less_time_after_a_timeout(noting):
    runner = Runner(noting)
    outcomes = runner.run(runner.routine(ENDLESS_WHEN_NEGATIVE).ask(calls(-1, -2, 2), 3))
    assert [outcome.value for outcome in outcomes] == [None, None, "2"]
    assert noting.jobs[0].seconds == SECONDS[Limit.SHORT] > noting.jobs[1].seconds


@pytest.mark.parametrize("limit", Limit)
def test_program_that_has_worked_for_long_keeps_its_limit_after_a_timeout(limit):
    assert after_a_timeout(limit, worked=60) == SECONDS[limit]


@pytest.mark.parametrize(
    ("method", "answer"),
    [
        ("fwd-inv", "return (n - 1) // 10 * 10"),
        ("fwd-sinv", "return [n - 1, n + 500]"),
        ("fwd-sinv", "return [] if n == 21 else [n - 1]"),
    ],
    ids=["blind", "wrong siblings", "contradicted"],
)
def test_slow_witness_that_has_already_failed_gets_no_more_time(noting, method, answer):
    inverses = view(method, "q(n)", (4, spin(60, "n == 91") + answer))
    case = make_case("f(x)", "Return x + 1.", range(0, 100, 10), [(4, "return x + 1")], inverses)
    assert judge(case, noting).verdict == "abstained"
    assert max(job.seconds for job in noting.jobs if job.program.extra) == SECONDS[Limit.SHORT]


def test_pairs_that_have_failed_cost_a_witness_no_further_timeouts(noting):
    samples = [(1, f"return x + {{0: 1, 1: 7}}.get(x, {100 * number})") for number in range(1, 6)]
    inverses = view("fwd-sinv", "q(n)", (4, spin(60, "n > 100") + "return [n - 1]"))
    judge(make_case("f(x)", "Return x + 1.", range(4), samples, inverses), noting)
    assert len([job for job in noting.jobs if job.program.extra]) <= 2


def test_witness_whose_answers_overlap_needs_one_job_although_the_samples_are_divided(noting):
    samples = [(1, f"return 10 * x + {number}") for number in range(1, 5)]
    inverses = view("fwd-inv", "q(n)", (4, "return n // 10"))
    assert judge(make_case("f(x)", "Return a number.", range(8), samples, inverses), noting).reason == "blind-witnesses"
    assert len([job for job in noting.jobs if job.program.extra]) == 1


@pytest.mark.parametrize(("stuck_at", "longest"), [(1, Limit.TRIAL), (8, Limit.LONG)])
def test_sample_that_runs_over_on_its_smallest_input_gets_only_a_trial(noting, monkeypatch, stuck_at, longest):
    monkeypatch.setitem(SECONDS, Limit.LONG, 0.6)
    runner = Runner(noting)
    routine = runner.routine(Program(Scene(), define("f(n)", f"while n == {stuck_at}:\n    pass\nreturn n"), "f"))
    runner.run(routine.ask(calls(2, 3, 4, stuck_at)))
    routine.allow_more_time()
    assert routine.seconds == SECONDS[longest]


def test_witness_whose_first_large_set_holds_too_much_is_asked_no_more(noting):
    inverses = view("fwd-sinv", "q(n)", (4, "return list(range(n - 500, n + 500))"))
    case = make_case("f(x)", "Return x + 1.", range(20), [(4, "return x + 1")], inverses)
    assert judge(case, noting).reason == "no-agreement"
    assert [len(job.calls) for job in noting.jobs if job.program.extra] == [1]


def test_split_that_shows_on_small_inputs_costs_no_further_timeout(noting):
    samples = [(1, f"while x > 3:\n    pass\nreturn x + {number}") for number in (1, 2)]
    bench = Workbench(case := make_case("f(x)", "Return x + 1.", range(8), samples), noting)
    agreement = find_agreement(run_samples(case, bench, Levers()))
    assert [answer.outcome for answer in split(agreement, None, None).answers] == ["returns 1", "returns 2"]
    assert [sample.routine.timeouts for sample in agreement.runs.samples] == [1, 1]
