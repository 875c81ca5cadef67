"""Checks programs against the witnesses of one view. Each step takes `Pairs` and returns new ones."""

import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gate.inputs import Input
from gate.running import Body, Sample, Task, Witness, grouped, together, weight
from gate.sandbox.job import Forecast
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments
from gate.triangulation import properties
from gate.triangulation.construction import Construction, check_construction
from gate.triangulation.enumerators import match_enumerators
from gate.triangulation.lens import Claim
from gate.triangulation.logic import Truth, tolerated
from gate.triangulation.pairs import Pairs
from gate.triangulation.views import LoadedView

OUTPUTS_AT_A_POINT = 12
PROBED_IF_SLOW = 2


@dataclass(frozen=True)
class _Behaviour:
    """A program on the given inputs: its results as `claims`, and `branches` for the inputs that gave none."""

    claims: list[Claim]
    branches: list[Truth]

    @property
    def may_agree(self) -> bool:
        """Nothing but want of time keeps it from agreeing with a witness."""
        return max(self.branches, default=Truth.TRUE) <= Truth.SLOW


def check_samples(pairs: Pairs, samples: Sequence[Sample]) -> Task[Pairs]:
    """Check every conjunct on the given inputs."""
    return _check(pairs, samples, of_samples=True)


def check_body(pairs: Pairs, body: Sample) -> Task[Pairs]:
    """The same for a body, once the samples are checked. What a body returns never counts against a witness."""
    return _check(pairs, [body], of_samples=False)


def _check(pairs: Pairs, programs: Sequence[Sample], *, of_samples: bool) -> Task[Pairs]:
    view = pairs.view
    if isinstance(view, Construction):
        return (yield from check_construction(pairs, view, programs))
    behaviours = dict(zip(programs, (yield from together(_behaviour(view, p) for p in programs)), strict=True))
    pairs = _with_outputs(pairs, [claim for behaviour in behaviours.values() for claim in behaviour.claims])
    if view.has_enumerators and of_samples:
        pairs = yield from match_enumerators(pairs)
    pairs = yield from _with_round_trips(pairs, behaviours)
    if view.has_enumerators or not view.levers.bijective:
        return pairs
    blind = yield from _blind_inverses(pairs, behaviours)
    rows = {program: {**pairs.truths[program], **dict.fromkeys(blind, Truth.DEMONIC)} for program in programs}
    return replace(
        pairs, truths={**pairs.truths, **rows}, blind=pairs.blind.union(blind) if of_samples else pairs.blind
    )


def _behaviour(view: LoadedView, program: Sample) -> Task[_Behaviour]:
    if view.lens.streams and not isinstance(program, Body):
        program.routine.expect(Forecast(view.inputs))
    outcomes = yield from properties.outputs(program, view.lens, view.points)
    claims = [Claim(point, o.value) for point, o in zip(view.points, outcomes, strict=True) if o.value is not None]
    branches = tolerated(outcomes) + view.misfits
    if 3 * len(claims) < len(view.points):
        branches.append(Truth.THIN)
    if view.lens.streams and max(branches, default=Truth.TRUE) <= Truth.ANGELIC:
        law = yield from properties.pointwise(program, view.lens, view.inputs)
        if law is not Truth.TRUE:
            branches.append(law)
    return _Behaviour(claims, branches)


def _with_outputs(pairs: Pairs, claims: Sequence[Claim]) -> Pairs:
    outputs, questions = dict(pairs.outputs), dict.fromkeys(pairs.questions)
    for claim in claims:
        seen = outputs.get(claim.point, frozenset())
        if len(seen) < OUTPUTS_AT_A_POINT:
            outputs[claim.point] = seen | {claim.output}
            questions[claim.question] = None
    return replace(pairs, outputs=outputs, questions=tuple(questions))


def _with_round_trips(pairs: Pairs, behaviours: Mapping[Sample, _Behaviour]) -> Task[Pairs]:
    view = pairs.view
    witnesses = [e for e in view.enumerators if pairs.partners(e)] if view.has_enumerators else view.inverses
    if witnesses and not view.has_enumerators:
        forecast = _likely_questions(view, behaviours)
        for witness in witnesses:
            witness.routine.expect(forecast)
    each = [(program, witness) for program in behaviours for witness in witnesses]
    truths = yield from together(_round_trip(pairs, program, behaviours[program], witness) for program, witness in each)
    rows: dict[Sample, dict[Witness, Truth]] = {program: {} for program in behaviours}
    for (program, witness), truth in zip(each, truths, strict=True):
        rows[program][witness] = truth
        if witness.enumerates and truth is Truth.TRUE:
            rows[program].update(dict.fromkeys(pairs.partners(witness), Truth.TRUE))
    return replace(pairs, truths={**pairs.truths, **rows})


def _likely_questions(view: LoadedView, behaviours: Mapping[Sample, _Behaviour]) -> Forecast:
    """What an inverse is asked once it has traced a first output back: about all outputs, then about changed ones."""
    claims = {program: behaviour.claims for program, behaviour in behaviours.items() if behaviour.may_agree}
    groups = grouped({program: [claim.question for claim in own] for program, own in claims.items()}, operator.eq)
    likely = [claim for group in groups for claim in claims[group[0]]]
    if groups and 2 * weight(groups[0]) >= weight(behaviours):  # Otherwise it is not known which will be changed.
        likely += view.probes(claims[groups[0][0]])
    first_inputs = {claim.point.hidden for own in claims.values() for claim in own[: properties.FIRST_LOOK]}
    return Forecast([claim.question for claim in likely], sorted(first_inputs))


def _round_trip(pairs: Pairs, program: Sample, behaviour: _Behaviour, witness: Witness) -> Task[Truth]:
    if witness in pairs.blind or not behaviour.may_agree:
        return Truth.DEMONIC
    claims, lens = behaviour.claims, pairs.view.lens
    has_siblings = pairs.view.method == "fwd-sinv" and pairs.view.levers.bijective
    # Large sets are slow to list, and often hold too much. The first of them can show that.
    if has_siblings and (yield from properties.is_among_many(witness, claims[:1])):
        early = yield from properties.siblings_agree(program, witness, lens, claims[:1])
        if early.contradicts:
            return early
    truth = yield from properties.round_trip(witness, claims, behaviour.branches)
    if truth not in (Truth.TRUE, Truth.SLOW) or not has_siblings:
        return truth
    # A slow pair may fail on the answers that it has so far, and then it needs no more time.
    answered = properties.answered(witness, claims)
    return max(truth, (yield from properties.siblings_agree(program, witness, lens, answered)))


def _blind_inverses(pairs: Pairs, behaviours: Mapping[Sample, _Behaviour]) -> Task[list[Witness]]:
    """Of the inverses that agree with some program, those that would agree with other outputs too."""
    backed: dict[Witness, dict[Arguments, Claim]] = defaultdict(dict)
    for program, behaviour in behaviours.items():
        claims = {claim.question: claim for claim in behaviour.claims}
        for witness in pairs.agreeing(program):
            backed[witness].update(claims)
    truths = yield from together(_tells_outputs_apart(pairs, witness, claims) for witness, claims in backed.items())
    return [witness for witness, truth in zip(backed, truths, strict=True) if truth is not Truth.TRUE]


def _tells_outputs_apart(pairs: Pairs, inverse: Witness, claims: Mapping[Arguments, Claim]) -> Task[Truth]:
    """The answers that it has already given are looked at first, since they take no call."""
    questions, several = list(dict.fromkeys([*claims, *pairs.questions])), pairs.view.several_answers
    asked = [question for question in questions if question in inverse.routine.known]
    truth = yield from properties.disjoint(inverse, asked, several_answers=several)
    if truth is Truth.TRUE:
        truth = yield from properties.reads_output(inverse, pairs.view.probes(claims.values()))
    if truth is Truth.TRUE and len(asked) < len(questions):
        truth = yield from properties.disjoint(inverse, questions, several_answers=several)
    return truth


def shows_itself_blind(pairs: Pairs, inverse: Witness) -> Task[bool]:
    """Whether a slow inverse is blind on the smallest outputs that it bears out. More time could then not help it."""
    view = pairs.view
    if view.method not in ("fwd-inv", "fwd-sinv") or not view.levers.bijective:
        return False
    if properties.overlaps(inverse, pairs.questions, several_answers=view.several_answers):
        return True
    seen = [Claim(point, output) for point in view.points for output in sorted(pairs.outputs.get(point, ()))]
    claims = properties.answered(inverse, seen)
    truths = yield from properties.bears_out(inverse, claims)
    smallest = [claim for claim, truth in zip(claims, truths, strict=True) if truth is Truth.TRUE][:PROBED_IF_SLOW]
    return (yield from properties.reads_output(inverse, view.probes(smallest))) is Truth.FALSE


def check_further(pairs: Pairs, programs: Sequence[Sample], inputs: Sequence[Input]) -> Task[Pairs]:
    """Try the pairs that agree on more inputs.

    A witness that cannot tell, say because it times out on a large input, still agrees. One that contradicts does not.
    """
    calls = [entry.arguments for entry in inputs]
    backers = {program: witnesses for program in programs if (witnesses := pairs.agreeing(program))}
    rows = dict(zip(backers, map(tuple, (yield from together(p.run(calls, 2) for p in backers))), strict=True))
    # Programs with the same outcomes get the same statements.
    distinct = list(dict.fromkeys((rows[program], witness) for program in backers for witness in backers[program]))
    said = yield from together(pairs.view.statements(w, list(zip(calls, row, strict=True))) for row, w in distinct)
    statements = dict(zip(distinct, said, strict=True))

    confirmed = dict(pairs.confirmed)
    for program, witnesses in backers.items():
        columns = zip(calls, *(statements[rows[program], witness] for witness in witnesses), strict=True)
        confirmed[program] = pairs.confirmed_for(program) | {call for call, *truths in columns if Truth.TRUE in truths}
    borne_out: frozenset[Arguments] = frozenset().union(*confirmed.values())

    truths = dict(pairs.truths)
    for program, witnesses in backers.items():
        row = rows[program]
        now = {witness: _after(inputs, row, statements[row, witness], borne_out) for witness in witnesses}
        truths[program] = {**truths[program], **now}
    return replace(pairs, truths=truths, confirmed=confirmed)


def _after(
    inputs: Sequence[Input], outcomes: Sequence[Outcome], said: Sequence[Truth], borne_out: frozenset[Arguments]
) -> Truth:
    """What becomes of an agreement. An input counts if it is surely valid, or some program is `borne_out` on it."""
    worst = Truth.TRUE
    for entry, outcome, truth in zip(inputs, outcomes, said, strict=True):
        is_borne_out = entry.arguments in borne_out
        if entry.doubtful or not (entry.certain or is_borne_out):
            continue
        if truth.contradicts:
            return Truth.FALSE
        if outcome.kind is Kind.CRASH and (entry.given or is_borne_out):
            worst = Truth.DEMONIC
        elif outcome.kind is Kind.TIMEOUT and entry.given:
            worst = max(worst, Truth.SLOW)
    return worst
