"""In place of the paper's proofs: every program over tiny domains, through gate's own checker.

A method is bijection-inducing and correctness-coupling if the pairs that agree are exactly each program with the
correct solution of its transformed problem. Programs here are tables, so the sandbox is a lookup.
"""

import itertools
import json
from concurrent.futures import Future

import pytest

from gate.case import View
from gate.running.calls import Runner
from gate.running.programs import Sample, Witness
from gate.sandbox.job import Program, Reply, Scene
from gate.sandbox.values import Value
from gate.triangulation import properties
from gate.triangulation.check import check_samples
from gate.triangulation.construction import Construction
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth, forall
from gate.triangulation.pairs import Pairs
from gate.triangulation.views import LoadedView

REJECT = "reject"


def tree(value):
    return ["list", *value] if isinstance(value, tuple) else value


def arguments(values):
    return tuple(Value.of(tree(value)) for value in values)


class Tables:
    def __init__(self):
        self._tables = []

    def program(self, table):
        self._tables.append({arguments(key): value for key, value in table})
        return Program(
            Scene(), "", str(len(self._tables) - 1), "set" if isinstance(table[0][1], frozenset) else "value"
        )

    def submit(self, job):
        lines = [["ready"]]
        for call in job.calls:
            value = self._tables[int(job.program.entry)].get(call, REJECT)
            if value == REJECT:
                lines.append(["raised", ["ValueError"], ""])
            else:
                lines.append(
                    ["set", True, sorted(value), ""] if isinstance(value, frozenset) else ["value", tree(value), False]
                )
        future = Future()
        future.set_result(Reply([json.dumps(line).encode() for line in lines]))
        return future


def tables(keys, values):
    return [tuple(zip(keys, row, strict=True)) for row in itertools.product(values, repeat=len(keys))]


def subsets(items):
    return [frozenset(chosen) for size in range(len(items) + 1) for chosen in itertools.combinations(items, size)]


class World:
    """Inputs are `(x, *rest)`, and the inverse is asked `(output, *rest)`. With no rest, inversion is full."""

    def __init__(self, xs, outputs, rests=((),)):
        self.xs, self.outputs = xs, outputs
        self.inputs = [(x, *rest) for x in xs for rest in rests]
        self.questions = [(output, *rest) for output in outputs for rest in rests]
        self.functions = tables(self.inputs, outputs)
        self.relations = tables(self.inputs, subsets(outputs)[1:])

    def inverses(self, method):
        return tables(self.questions, [*self.xs, REJECT] if method == "fwd-inv" else subsets(self.xs))

    def correct_inverse(self, method, table):
        """By the definition of the transformed problem; `None` if it has no solution."""
        answers = {key: value if isinstance(value, frozenset) else {value} for key, value in table}
        sets = [frozenset(x for x in self.xs if output in answers[x, *rest]) for output, *rest in self.questions]
        if method == "fwd-inv" and max(map(len, sets)) > 1:
            return None
        return tuple(
            zip(self.questions, [min(s, default=REJECT) if method == "fwd-inv" else s for s in sets], strict=True)
        )

    def hear(self, method, programs, inverses, enumerators=(), inputs=None, reshape=()):
        """The pairs that agree: (program, inverse), (enumerator, inverse) and (program, enumerator)."""
        sandbox = Tables()
        runner = Runner(sandbox)
        named = {}

        def program(kind, table, **options):
            made = kind(runner.routine(sandbox.program(table)), **options)
            named[made] = table
            return made

        samples = [program(Sample, table) for table in programs]
        view = View.model_validate({"method": method, "invert": {"param": 0}, "reshape": list(reshape)})
        witnesses = [program(Witness, q) for q in inverses], [program(Witness, e, enumerates=True) for e in enumerators]
        loaded = LoadedView(view, *witnesses, list(map(arguments, inputs or self.inputs)), Levers(blind=False))
        pairs = runner.run(check_samples(Pairs(loaded, tuple(map(arguments, self.questions))), samples))
        agreed = [(sample, witness) for sample in samples for witness in pairs.agreeing(sample)]
        return (
            {(named[p], named[w]) for p, w in agreed if not w.enumerates},
            {(named[e], named[q]) for e in pairs.matches for q in pairs.partners(e)},
            {(named[p], named[w]) for p, w in agreed if w.enumerates},
        )

    def found_and_correct(self, method):
        cascade = method == "enum-sinv"
        benches = self.relations if cascade else self.functions
        heard = self.hear(method, [] if cascade else benches, self.inverses(method), benches if cascade else ())
        correct = {(p, q) for p in benches if (q := self.correct_inverse(method, p))}
        return heard[cascade], correct


FULL = World((0, 1), (0, 1, 2))
PARTIAL = World((0, 1), (0, 1), rests=((0,), (1,)))
WIDE_PARTIAL = World((0,), (0, 1), rests=((0,), (1,)))


def without(monkeypatch, conjunct):
    def holds(*_, **__):
        return Truth.TRUE
        yield

    monkeypatch.setattr(properties, conjunct, holds)


def is_one_to_one(pairs):
    return len({p for p, _ in pairs}) == len({q for _, q in pairs}) == len(pairs)


@pytest.mark.parametrize("method", ["fwd-inv", "fwd-sinv", "enum-sinv"])
@pytest.mark.parametrize("world", [FULL, PARTIAL, WIDE_PARTIAL], ids=["full", "partial", "partial-with-spare-outputs"])
def test_exactly_the_correct_pairs_agree(world, method):
    found, correct = world.found_and_correct(method)
    assert found == correct
    assert len(found) > 3
    assert is_one_to_one(found)


@pytest.mark.parametrize("world", [FULL, WIDE_PARTIAL], ids=["full", "partial"])
@pytest.mark.parametrize(
    ("method", "conjunct"),
    [
        ("fwd-inv", "round_trip"),
        ("fwd-inv", "disjoint"),
        ("fwd-sinv", "round_trip"),
        ("fwd-sinv", "disjoint"),
        ("enum-sinv", "answers_lead_back"),
        ("enum-sinv", "origins_are_listed"),
    ],
)
def test_each_conjunct_is_needed(monkeypatch, world, method, conjunct):
    without(monkeypatch, conjunct)
    found, correct = world.found_and_correct(method)
    assert found > correct
    assert not is_one_to_one(found)


def test_siblings_are_needed_where_the_tests_miss_an_input(monkeypatch):
    """On the whole domain this conjunct follows from the other two. It is what reaches the untested input."""
    world = World((0, 1, 2), (0, 1))
    specifications = [table for table in world.functions if table[0][1] != table[1][1]]
    correct = {(table, world.correct_inverse("fwd-sinv", table)) for table in specifications}

    def found():
        return world.hear("fwd-sinv", world.functions, [q for _, q in correct], inputs=world.inputs[:2])[0]

    assert found() == correct
    without(monkeypatch, "siblings_agree")
    assert found() > correct
    assert not is_one_to_one(found())


@pytest.mark.parametrize("world", [FULL, WIDE_PARTIAL], ids=["full", "partial"])
def test_cascade_accepts_exactly_the_programs_that_the_relation_allows(world):
    found = world.hear("enum-sinv", world.functions, world.inverses("enum-sinv"), world.relations)[2]
    pairs = itertools.product(world.functions, world.relations)
    assert found == {
        (p, e) for p, e in pairs if all(out in allowed for (_, out), (_, allowed) in zip(p, e, strict=True))
    }


@pytest.mark.parametrize("method", ["fwd-inv", "fwd-sinv", "enum-sinv"])
def test_stream(monkeypatch, method):
    world = World((0, 1), (0, 1))
    singles, pairs = [((x,),) for x in world.xs], [((0, 1),), ((1, 0),), ((1, 1),)]
    programs = [
        one + two
        for one in tables(singles, [(0,), (1,)])
        for two in tables(pairs, list(itertools.product((0, 1), repeat=2)))
    ]
    correct = set()
    for table in world.functions:
        lifted = tuple((key, tuple(dict(table)[x,] for x in key[0])) for key in singles + pairs)
        correct |= {(lifted, q) for q in [world.correct_inverse(method, table)] if q}
    exact = [tuple((key, frozenset({out})) for key, out in table) for table in world.functions] * (
        method == "enum-sinv"
    )

    def found():
        return world.hear(method, programs, world.inverses(method), exact, singles + pairs, [{"op": "stream"}])[0]

    assert found() == correct
    without(monkeypatch, "pointwise")
    assert not is_one_to_one(found())


class TestPredicates:
    """FWD-GEN over three inputs. A witness marks each as accepted, as a near miss, or not at all."""

    INPUTS = ((0,), (1,), (2,))
    PROGRAMS = tables(INPUTS, (False, True))
    WHOLE = PROGRAMS
    PARTIAL = tuple(tuple(row for row in table if row[1] is not None) for table in tables(INPUTS, (False, True, None)))

    def found(self, witnesses):
        sandbox = Tables()
        runner = Runner(sandbox)
        samples = {Sample(runner.routine(sandbox.program(table))): table for table in self.PROGRAMS}
        listings = {
            Witness(
                runner.routine(sandbox.program([((), tuple(["tuple", o, ["tuple", *i]] for i, o in table))]))
            ): table
            for table in witnesses
        }
        view = View.model_validate({"method": "fwd-gen", "invert": {"param": None}})
        pairs = runner.run(check_samples(Pairs(Construction(view, list(listings), fewest=1)), list(samples)))
        return {(samples[p], listings[w]) for p in samples for w in pairs.agreeing(p)}

    def test_exactly_the_correct_pairs_agree(self):
        found = self.found(self.WHOLE)
        assert found == {(table, table) for table in self.PROGRAMS if len({result for _, result in table}) == 2}
        assert is_one_to_one(found)

    def test_a_partial_witness_is_right_if_its_program_is_and_the_program_is_right_on_what_it_lists(self):
        telling = [table for table in self.PARTIAL if len({result for _, result in table}) == 2]
        assert self.found(self.PARTIAL) == {(p, w) for p in self.PROGRAMS for w in telling if set(w) <= set(p)}

    def test_near_misses_are_needed(self, monkeypatch):
        accepts_all = self.PROGRAMS[-1]
        assert accepts_all not in {program for program, _ in self.found(self.PARTIAL)}
        monkeypatch.setattr(properties, "has_near_misses", lambda cases: True)
        assert accepts_all in {program for program, _ in self.found(self.PARTIAL)}

    def test_results_are_needed(self, monkeypatch):
        monkeypatch.setattr(properties, "gives_results", lambda program, cases: (yield from ()) or Truth.TRUE)
        assert not is_one_to_one(self.found(self.WHOLE))


@pytest.mark.parametrize(
    ("branches", "truth"),
    [
        ([Truth.TRUE] * 3 + [Truth.ANGELIC], Truth.TRUE),
        ([Truth.TRUE] * 2 + [Truth.ANGELIC], Truth.THIN),
        ([], Truth.THIN),
        ([Truth.TRUE] * 9 + [Truth.DEMONIC], Truth.DEMONIC),
        ([Truth.TRUE] * 9 + [Truth.UNDEFINED], Truth.UNDEFINED),
        ([Truth.SLOW, Truth.FALSE], Truth.FALSE),
    ],
)
def test_forall(branches, truth):
    assert forall(branches) is truth
