"""Checks programs against the witnesses of one view."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gate.case import View
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import LOOSE_TOLERANCE, Arguments, Value, magnitude
from gate.triangulation import properties
from gate.triangulation.calls import Task, together
from gate.triangulation.derive import Input
from gate.triangulation.lens import Claim, Lens, Point
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth, tolerated
from gate.triangulation.mutate import probes
from gate.triangulation.parties import Entrant, Witness

RIVAL_OUTPUTS = 12
PROBED_CLAIMS = 24


def _is_tiny(value: Value) -> bool:
    """Near zero, the tolerance could make a float that a probe leads to pass for this one."""
    return value.kind == "float" and abs(float(value.tree[1])) < LOOSE_TOLERANCE


class Trial:
    """Attributes:
    rulings: For each program, how the property came out with each witness.
    confirmed: For each program, the inputs on which a witness that agrees with it bore its output out.
    blind: The inverses that trace different outputs to one input.
    matches: Under ENUM-SINV, how the property came out for each enumerator and inverse.
    """

    def __init__(
        self,
        view: View,
        inputs: Sequence[Arguments],
        inverses: Sequence[Witness],
        enumerators: Sequence[Witness],
        levers: Levers,
        questions: Iterable[Arguments] = (),
        *,
        several_answers: bool = False,
    ) -> None:
        self.view = view
        self.inverses = inverses
        self.enumerators = enumerators
        self.cascade = view.method == "enum-sinv"
        self.lens = Lens(view.reshape, view.invert)
        self._levers = levers
        self._several_answers = several_answers
        if any(step.op == "last-call" for step in view.reshape):  # Such a view speaks only of traces that end so.
            inputs = [arguments for arguments in inputs if self.lens.points(arguments) is not None]
        inputs = inputs[: (len(inputs) + 1) // 2] if view.small else inputs
        self._inputs = [arguments for arguments in inputs if self.lens.points(arguments) is not None]
        self._misfits = [Truth.ANGELIC] * (len(inputs) - len(self._inputs))
        points = {point for arguments in self._inputs for point in self.lens.points(arguments) or ()}
        self.points = sorted(points, key=lambda point: magnitude(point.values))
        self._questions = dict.fromkeys(question for question in questions if question)
        self._outputs: dict[Point, set[Value]] = defaultdict(set)
        self._claims: dict[Entrant, list[Claim]] = {}
        self._probed: dict[tuple[Point, Value], list[Claim]] = {}
        self.rulings: dict[Entrant, dict[Witness, Truth]] = {}
        self.confirmed: dict[Entrant, set[Arguments]] = defaultdict(set)
        self.blind: set[Witness] = set()
        self.matches: dict[Witness, dict[Witness, Truth]] = {}

    def agreeing(self, entrant: Entrant) -> frozenset[Witness]:
        rulings = self.rulings.get(entrant, {})
        found = {witness for witness, truth in rulings.items() if truth is Truth.TRUE}
        if not self.cascade:
            return frozenset(found)
        listing = {witness for witness in found if witness.enumerates and self.partners(witness) & found}
        return frozenset(listing.union(*(self.partners(enumerator) & found for enumerator in listing)))

    def partners(self, enumerator: Witness) -> frozenset[Witness]:
        """The inverses with which an enumerator satisfies ENUM-SINV."""
        return frozenset(inverse for inverse, truth in self.matches[enumerator].items() if truth is Truth.TRUE)

    def is_inconclusive(self, entrants: Sequence[Entrant]) -> bool:
        """Whether some pair failed only for want of time or of complete sets."""
        rows = [*(self.rulings[entrant] for entrant in entrants), *self.matches.values()]
        return any(truth in (Truth.THIN, Truth.SLOW) for row in rows for truth in row.values())

    def hear(self, entrants: Sequence[Entrant], *, samples: bool = True) -> Task[None]:
        """Check every conjunct on the given inputs. The body is heard apart, so it cannot discredit a witness."""
        branches = yield from together(map(self._observe, entrants))
        if self.cascade and samples:
            yield from self._match_enumerators()
        witnesses = [e for e in self.enumerators if self.partners(e)] if self.cascade else self.inverses
        pairs = [
            (entrant, witness, own) for entrant, own in zip(entrants, branches, strict=True) for witness in witnesses
        ]
        truths = yield from together(self._agree(*pair) for pair in pairs)
        self.rulings.update({entrant: {} for entrant in entrants})
        for (entrant, witness, _), truth in zip(pairs, truths, strict=True):
            self.rulings[entrant][witness] = truth
            if self.cascade and truth is Truth.TRUE:
                self.rulings[entrant].update(dict.fromkeys(self.partners(witness), Truth.TRUE))
        if self._levers.bijective and not self.cascade:
            yield from self._require_disjoint(entrants, discredit=samples)

    def _observe(self, entrant: Entrant) -> Task[list[Truth]]:
        """Record a program's claims. Returns the branches for everything else that it did on the given inputs."""
        outcomes = yield from properties.outputs(entrant, self.lens, self.points)
        pairs = zip(self.points, outcomes, strict=True)
        claims = self._claims[entrant] = [Claim(point, o.value) for point, o in pairs if o.value is not None]
        for claim in claims:
            if len(self._outputs[claim.point]) < RIVAL_OUTPUTS:
                self._outputs[claim.point].add(claim.output)
                self._questions[claim.question] = None
        branches = tolerated(outcomes) + self._misfits
        if 3 * len(claims) < len(self.points):
            branches.append(Truth.THIN)
        if self.lens.streams and max(branches, default=Truth.TRUE) <= Truth.ANGELIC:
            law = yield from properties.pointwise(entrant, self.lens, self._inputs)
            branches += [law] * (law is not Truth.TRUE)
        return branches

    def _agree(self, entrant: Entrant, witness: Witness, others: list[Truth]) -> Task[Truth]:
        if witness in self.blind:
            return Truth.DEMONIC
        claims = self._claims[entrant]
        if max(others, default=Truth.TRUE) > Truth.SLOW:
            return Truth.DEMONIC
        truth = yield from properties.round_trip(witness, claims, others)
        if truth is Truth.TRUE and self.view.method == "fwd-sinv" and self._levers.bijective:
            return (yield from properties.siblings_agree(entrant, witness, self.lens, claims))
        return truth

    def _probes(self, claims: Iterable[Claim]) -> list[Claim]:
        """Claims that differ from these in one element of the output."""
        chosen = [claim for claim in claims if self._levers.blind and not _is_tiny(claim.point.hidden)]
        chosen = chosen[:: max(1, len(chosen) // PROBED_CLAIMS)]
        for claim in chosen:
            if (claim.point, claim.output) not in self._probed:
                self._probed[claim.point, claim.output] = [Claim(claim.point, probe) for probe in probes(claim.output)]
        return [probe for claim in chosen for probe in self._probed[claim.point, claim.output]]

    def _discerns(self, inverse: Witness, claims: dict[Arguments, Claim]) -> Task[Truth]:
        truth = yield from properties.reads_output(inverse, self._probes(claims.values()))
        if truth is not Truth.TRUE:
            return truth
        questions = list(dict.fromkeys([*claims, *self._questions]))
        return (yield from properties.disjoint(inverse, questions, several_answers=self._several_answers))

    def _require_disjoint(self, entrants: Sequence[Entrant], *, discredit: bool) -> Task[None]:
        backed: dict[Witness, dict[Arguments, Claim]] = defaultdict(dict)
        for entrant in entrants:
            claims = {claim.question: claim for claim in self._claims[entrant]}
            for witness in self.agreeing(entrant):
                backed[witness].update(claims)
        truths = yield from together(self._discerns(witness, claims) for witness, claims in backed.items())
        for witness, truth in zip(backed, truths, strict=True):
            if truth is not Truth.TRUE:
                self.blind.update([witness] * discredit)
                for entrant in entrants:
                    self.rulings[entrant][witness] = Truth.DEMONIC

    def _match_enumerators(self) -> Task[None]:
        listings = yield from together(properties.enumerated(e, self.points) for e in self.enumerators)
        for groups, _ in listings:
            self._questions.update(
                (claim.question, None) for group in groups for claim in group[:: len(group) // 2 or 1]
            )
        rows = yield from together(
            together(self._match(enumerator, inverse, *listing) for inverse in self.inverses)
            for enumerator, listing in zip(self.enumerators, listings, strict=True)
        )
        for enumerator, row in zip(self.enumerators, rows, strict=True):
            self.matches[enumerator] = dict(zip(self.inverses, row, strict=True))

    def _match(
        self, enumerator: Witness, inverse: Witness, groups: list[list[Claim]], others: list[Truth]
    ) -> Task[Truth]:
        truth = yield from properties.answers_lead_back(inverse, groups, others + self._misfits)
        if truth is not Truth.TRUE or not self._levers.bijective:
            return truth
        own = dict.fromkeys(claim.question for group in groups for claim in group)
        truth = yield from properties.origins_are_listed(enumerator, inverse, self.lens, list(own), reachable=True)
        if truth is not Truth.TRUE:
            return truth
        # A changed output may be a valid one, so here the enumerator decides whether the inverse may list it.
        changed = [probe.question for probe in self._probes(group[0] for group in groups)]
        foreign = [question for question in dict.fromkeys([*self._questions, *changed]) if question not in own]
        return (yield from properties.origins_are_listed(enumerator, inverse, self.lens, foreign, reachable=False))

    def proposals(self) -> list[Arguments]:
        """Inputs that agreeing inverses have listed. They lie where a witness sees the output change."""
        backers = {witness for entrant in self.rulings for witness in self.agreeing(entrant)}
        found: set[Arguments] = set()
        for inverse in [inverse for inverse in self.inverses if inverse in backers][:3]:
            for question, outcome in inverse.routine.known.items():
                if answers := outcome.as_answers:
                    found.update(point.call for point in self.lens.siblings(answers, question[1:], 2) or ())
        return sorted(found, key=magnitude)

    def statements(self, witness: Witness, calls: Sequence[tuple[Arguments, Outcome]]) -> Task[list[Truth]]:
        """What a witness says of each whole call of the function. A call without a value gets `ANGELIC`."""
        groups: list[list[Claim] | None] = [
            [] if outcome.value is None or self.lens.points(call) is None else self.lens.claims(call, outcome.value)
            for call, outcome in calls
        ]
        truths = iter((yield from witness.testify([claim for group in groups for claim in group or ()], 2)))
        return [
            Truth.FALSE if group is None else max([next(truths) for _ in group], default=Truth.ANGELIC)
            for group in groups
        ]

    def press(self, entrants: Sequence[Entrant], inputs: Sequence[Input]) -> Task[None]:
        """Test the pairs that agree on further inputs. Silence is harmless there, a contradiction is not."""
        calls = [entry.arguments for entry in inputs]
        entrants = [entrant for entrant in entrants if self.agreeing(entrant)]
        rows = dict(zip(entrants, (yield from together(entrant.run(calls, 2) for entrant in entrants)), strict=True))
        # Programs with the same outcomes get the same statements.
        heard = {entrant: (tuple(row), self.agreeing(entrant)) for entrant, row in rows.items()}
        distinct = list({(row, witness): None for row, witnesses in heard.values() for witness in witnesses})
        said = yield from together(self.statements(w, list(zip(calls, row, strict=True))) for row, w in distinct)
        statements = dict(zip(distinct, said, strict=True))
        for entrant, (row, witnesses) in heard.items():
            columns = zip(calls, *(statements[row, witness] for witness in witnesses), strict=True)
            self.confirmed[entrant].update(call for call, *truths in columns if Truth.TRUE in truths)
        anyone = set().union(*self.confirmed.values())
        counted = [
            index
            for index, entry in enumerate(inputs)
            if not entry.doubtful and (entry.certain or entry.arguments in anyone)
        ]
        for entrant, (row, witnesses) in heard.items():
            crashed = any(row[i].kind is Kind.CRASH and (inputs[i].given or calls[i] in anyone) for i in counted)
            slow = any(row[i].kind is Kind.TIMEOUT and inputs[i].given for i in counted)
            for witness in witnesses:
                truths = statements[row, witness]
                if any(truths[index].contradicts for index in counted):
                    self.rulings[entrant][witness] = Truth.FALSE
                elif crashed or slow:
                    self.rulings[entrant][witness] = Truth.DEMONIC if crashed else Truth.SLOW
