"""The conjuncts of the triangulation properties, for a program p, an inverse q and an enumerator e.

    FWD-INV     round_trip, disjoint
    FWD-SINV    round_trip, siblings_agree, disjoint
    ENUM-SINV   answers_lead_back, origins_are_listed, and then round_trip of p against e (FWD-ENUM)
    FWD-GEN     gives_results, has_near_misses
    STREAM      any of these on single elements, and pointwise

An inverse that returns one value is read as a set of one, which makes injectivity a case of disjointness.
"""

from collections.abc import Mapping, Sequence

from gate.running import Body, Sample, Task, Witness
from gate.sandbox.guest.trees import Tree, first_child
from gate.sandbox.outcome import TIMEOUT, Kind, Outcome
from gate.sandbox.values import Arguments, Value, alike, same
from gate.triangulation.lens import Claim, Lens, Point, spread
from gate.triangulation.logic import Truth, forall, membership, special, tolerated

FIRST_LOOK = 1
ANSWERS = 8
ORIGINS = 6
PROBE_PATIENCE = 4


def outputs(program: Sample, lens: Lens, points: Sequence[Point]) -> Task[list[Outcome]]:
    outcomes = yield from program.run([point.call for point in points])
    return list(map(lens.narrow, outcomes))


def _calls_and_members(witness: Witness, claims: Sequence[Claim]) -> tuple[list[Arguments], list[Value]]:
    """What the witness is asked about each claim, and what it then has to list."""
    if witness.enumerates:
        return [claim.point.values for claim in claims], [claim.output for claim in claims]
    return [claim.question for claim in claims], [claim.point.hidden for claim in claims]


def bears_out(witness: Witness, claims: Sequence[Claim], patience: int = 1) -> Task[list[Truth]]:
    """For each claim: whether an inverse lists its input, or an enumerator its output."""
    calls, members = _calls_and_members(witness, claims)
    truths = list(map(membership, members, (yield from witness.routine.ask(calls, patience))))
    if Truth.TRUE in truths:
        witness.routine.proved_helpful()
    return truths


def is_among_many(inverse: Witness, claims: Sequence[Claim]) -> Task[bool]:
    """Whether the inverse bears some claim out with a set that is too large to be sent in full."""
    truths = yield from bears_out(inverse, claims)
    borne_out = (inverse.routine.known[c.question] for c, t in zip(claims, truths, strict=True) if t is Truth.TRUE)
    return any(outcome.answers and outcome.answers.digests for outcome in borne_out)


def answered(witness: Witness, claims: Sequence[Claim]) -> list[Claim]:
    """The claims on which the witness is already known to give an answer."""
    calls, _ = _calls_and_members(witness, claims)
    outcomes = (witness.routine.known.get(call, TIMEOUT) for call in calls)
    return [claim for claim, outcome in zip(claims, outcomes, strict=True) if outcome.as_answers]


def round_trip(witness: Witness, claims: Sequence[Claim], others: Sequence[Truth]) -> Task[Truth]:
    """For every i: i is in q(p(i)); or p(i) is in e(i). `others` are the branches on which p gave no output."""
    early = max([*(yield from bears_out(witness, claims[:FIRST_LOOK])), *others], default=Truth.THIN)
    if early > Truth.SLOW:
        return early
    if early is Truth.ANGELIC:  # If the first third cannot be told, the rest cannot make up for it.
        third = yield from bears_out(witness, claims[: (len(claims) + len(others) + 2) // 3])
        if set(third) == {Truth.ANGELIC}:
            return Truth.THIN
    # Each timeout of the witness starts another batch. A pair that has failed by then waits for none.
    for needs in witness.routine.ask(_calls_and_members(witness, claims)[0]):
        if witness.routine.timeouts and Truth.FALSE in (yield from bears_out(witness, answered(witness, claims))):
            return Truth.FALSE
        yield needs
    return forall([*(yield from bears_out(witness, claims)), *others])


def siblings_agree(program: Sample, inverse: Witness, lens: Lens, claims: Sequence[Claim]) -> Task[Truth]:
    """For every i and every i' in q(p(i)): p(i') = p(i)."""
    listed = yield from inverse.routine.ask([claim.question for claim in claims])
    expected: list[tuple[Point, Value]] = []
    for claim, outcome in zip(claims, listed, strict=True):
        siblings = lens.siblings(outcome.answers, claim.point.rest) if outcome.answers else None
        if siblings is None:
            return Truth.DEMONIC
        expected += [(sibling, claim.output) for sibling in siblings if sibling is not claim.point]
    found = yield from outputs(program, lens, [sibling for sibling, _ in expected])
    truth = Truth.TRUE
    for (_, output), outcome in zip(expected, found, strict=True):
        if outcome.value is not None:
            if not same(outcome.value, output):
                return Truth.FALSE
        elif outcome.kind is not Kind.DOCUMENTED and not (outcome.rejected and isinstance(program, Body)):
            truth = max(truth, special(outcome))
    return truth


def disjoint(inverse: Witness, questions: Sequence[Arguments], *, several_answers: bool = False) -> Task[Truth]:
    """For all o and o' that differ: q(o) and q(o') share nothing. An inverse that gives no answer lists nothing.

    Where the docstring allows `several_answers`, only outputs of one shape are compared: an inverse that reads every
    element is not at fault for also knowing a longer form of the answer.
    """
    yield from inverse.routine.ask(questions, PROBE_PATIENCE)
    return Truth.FALSE if overlaps(inverse, questions, several_answers=several_answers) else Truth.TRUE


def overlaps(inverse: Witness, questions: Sequence[Arguments], *, several_answers: bool) -> bool:
    """Whether the answers that the inverse has given so far already break `disjoint`."""
    owners: dict[tuple[str, Arguments], dict[str, Value]] = {}
    for question in questions:
        if answers := inverse.routine.known.get(question, TIMEOUT).as_answers:
            output = question[0]
            seen = owners.setdefault((_shape(output.tree) if several_answers else "", question[1:]), {})
            rivals = {seen.setdefault(mark, output) for mark in answers.marks()}
            if any(rival is not output and not alike(rival, output) for rival in rivals):
                return True
    return False


def reads_output(inverse: Witness, probes: Sequence[Claim]) -> Task[Truth]:
    """Disjointness on outputs that no program gave: with one element changed, an output no longer leads back."""
    truths = yield from bears_out(inverse, probes, PROBE_PATIENCE)
    return Truth.FALSE if Truth.TRUE in truths else Truth.TRUE


def _shape(tree: Tree) -> str:
    return f"({','.join(map(_shape, tree[first_child(tree) :]))})" if type(tree) is list else ""


def enumerated(enumerator: Witness, points: Sequence[Point]) -> Task[tuple[list[list[Claim]], list[Truth]]]:
    """The enumerator's claims at each point where it has some, and the branches for the other points."""
    enumerator.routine.proved_helpful()  # No inverse has been asked yet, so it has had no chance to agree with one.
    outcomes = yield from enumerator.routine.ask([point.values for point in points])
    groups = [
        [Claim(point, member) for member in spread(outcome.answers.members, ANSWERS)]
        for point, outcome in zip(points, outcomes, strict=True)
        if outcome.answers
    ]
    return [group for group in groups if group], tolerated(outcomes) + [Truth.ANGELIC] * groups.count([])


def answers_lead_back(inverse: Witness, groups: Sequence[list[Claim]], others: Sequence[Truth]) -> Task[Truth]:
    """For every i and every o in e(i): i is in q(o)."""
    for part in (groups[:FIRST_LOOK], groups):
        truths = iter((yield from bears_out(inverse, [claim for group in part for claim in group])))
        branches = [*(forall([next(truths) for _ in group]) for group in part), *others]
        if (worst := max(branches, default=Truth.THIN)) > Truth.SLOW:
            return worst
    return forall(branches)


def origins_are_listed(
    enumerator: Witness, inverse: Witness, lens: Lens, questions: Sequence[Arguments], *, reachable: bool
) -> Task[Truth]:
    """For every o and every i in q(o): o is in e(i).

    Unless the outputs are known to be `reachable`, only a plain contradiction counts: either side may refuse them.
    """
    patience = 1 if reachable else PROBE_PATIENCE
    listed = yield from inverse.routine.ask(questions, patience)
    groups = []
    for question, outcome in zip(questions, listed, strict=True):
        origins = lens.siblings(outcome.answers, question[1:], ORIGINS) if outcome.answers else None
        if origins is None and reachable:
            return special(outcome)
        groups.append([Claim(origin, question[0]) for origin in origins or ()])
    truths = yield from bears_out(enumerator, [claim for group in groups for claim in group], patience)
    if not reachable:
        return Truth.FALSE if Truth.FALSE in truths else Truth.TRUE
    remaining = iter(truths)
    return forall([forall([next(remaining) for _ in group]) if group else Truth.ANGELIC for group in groups])


def gives_results(program: Sample, cases: Mapping[Arguments, Value]) -> Task[Truth]:
    """For every (o, i) that a witness built: p(i) = o."""
    outcomes = yield from program.run(list(cases))
    pairs = zip(cases.values(), outcomes, strict=True)
    branches = [Truth.TRUE if same(o.value, result) else Truth.FALSE for result, o in pairs if o.value is not None]
    return forall([*branches, *tolerated(outcomes)])


def has_near_misses(cases: Mapping[Arguments, Value]) -> bool:
    """The cases have more than one result. A list of accepted inputs alone fits a program that accepts everything."""
    return len({result.key for result in cases.values()}) > 1


def pointwise(program: Sample, lens: Lens, inputs: Sequence[Arguments]) -> Task[Truth]:
    """For every list: p([x, y, ...]) = [p°(x), p°(y), ...]."""
    wholes = yield from program.run(inputs)
    branches = tolerated(wholes)
    for arguments, whole in zip(inputs, wholes, strict=True):
        if whole.value is None:
            continue
        if (claims := lens.claims(arguments, whole.value)) is None:
            return Truth.DEMONIC
        singles = yield from outputs(program, lens, [claim.point for claim in claims])
        truths = [
            special(single) if single.value is None else Truth.TRUE if same(single.value, claim.output) else Truth.FALSE
            for claim, single in zip(claims, singles, strict=True)
        ]
        branches.append(max(truths, default=Truth.TRUE))
    return forall(branches)
