"""Runs the picked disputes again, to find those that the code is not to blame for."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies import picking
from gate.bodies.disputes import Dispute, runs_on, same_behaviour
from gate.bodies.flaws import never_ends
from gate.running import Body, Runner, Workbench
from gate.sandbox.values import Arguments


def with_endless(disputes: Sequence[Dispute], runner: Runner, body: Body) -> list[Dispute]:
    """Give the smallest call that ran on ample time. If it still does not end, that can refute."""
    running_on = [dispute for dispute in disputes if runs_on(dispute.actual) and dispute.expected.value is not None]
    smallest = min(running_on, key=lambda d: (d.older, d.entry.doubtful, picking.simplicity(d.call)), default=None)
    if smallest is None or not never_ends(runner, body.routine, smallest.call):
        return list(disputes)
    return [replace(dispute, flaw=None) if dispute is smallest else dispute for dispute in disputes]


def rechecked(disputes: Sequence[Dispute], bench: Workbench, body: Body) -> list[Dispute]:
    """The disputes, with a `flaw` on those that do not repeat or that the sandbox may have caused."""
    return _with_lack(_steady(disputes, bench.runner, body), bench)


def _steady(disputes: Sequence[Dispute], runner: Runner, body: Body) -> list[Dispute]:
    """Mark the disputes that a new process, taking the calls in reverse, does not show again."""
    sound = [dispute for dispute in disputes if not dispute.flaw and not runs_on(dispute.actual)]
    shaky: set[Arguments] = set()
    for program in (body, *dict.fromkeys(dispute.sample for dispute in sound)):
        calls = [dispute.call for dispute in reversed(sound) if program in (body, dispute.sample)]
        again = zip(calls, runner.run(program.routine.afresh().ask(calls)), strict=True)
        shaky.update(call for call, outcome in again if not same_behaviour(outcome, program.routine.known[call]))
    return [replace(dispute, flaw="unrepeatable") if dispute.call in shaky else dispute for dispute in disputes]


def _with_lack(disputes: list[Dispute], bench: Workbench) -> list[Dispute]:
    """Mark the disputes that may come from something that the sandbox lacks. Mostly one run of all rules that out."""
    calls = [dispute.call for dispute in disputes if not dispute.flaw]
    if not calls or not bench.lack(*calls):
        return disputes
    lacks = {call: bench.lack(call) for call in calls}
    return [replace(d, flaw="sandbox-limit", lack=lack) if (lack := lacks.get(d.call)) else d for d in disputes]
