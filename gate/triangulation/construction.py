"""FWD-GEN: checks programs against witnesses that choose a result first, and then build arguments that give it.

A yes-or-no result says too little about its input for an inverse to lead back to it. Such a witness lists a part of
each inverse image instead: inputs that must be accepted, and near misses that must not.
"""

import ast
from collections.abc import Sequence

from gate.case import View
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import Arguments, Value, magnitude, same
from gate.source.module import Definition, used_names
from gate.triangulation import properties
from gate.triangulation.calls import Task, together
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth, special
from gate.triangulation.parties import Entrant, Witness
from gate.triangulation.trial import Trial

FEWEST_CASES = 8

Cases = dict[Arguments, Value]


class Construction(Trial):
    """`defaults` has each parameter's default, or `None`, to complete the arguments that a witness leaves out."""

    def __init__(
        self,
        view: View,
        witnesses: Sequence[Witness],
        levers: Levers,
        defaults: Sequence[Value | None] = (),
        fewest: int = FEWEST_CASES,
    ) -> None:
        super().__init__(view, (), witnesses, (), levers)
        self._defaults = defaults
        self._fewest = fewest
        self._cases: dict[Witness, Cases] = {}

    def is_inconclusive(self, entrants: Sequence[Entrant]) -> bool:
        return False  # The witnesses choose the inputs, so there are no smaller ones to retry on.

    def hear(self, entrants: Sequence[Entrant], *, samples: bool = True) -> Task[None]:
        listings = yield from together(witness.routine.ask([()]) for witness in self.inverses)
        failures = {}
        for witness, (listing,) in zip(self.inverses, listings, strict=True):
            self._cases[witness] = self._read(listing)
            failures[witness] = special(listing) if listing.value is None else Truth.THIN
            if self._cases[witness]:
                witness.routine.proved_helpful()
        pairs = [(entrant, witness) for entrant in entrants for witness in self.inverses if self._cases[witness]]
        truths = yield from together(properties.gives_results(entrant, self._cases[w]) for entrant, w in pairs)
        self.rulings.update({entrant: dict(failures) for entrant in entrants})
        for (entrant, witness), truth in zip(pairs, truths, strict=True):
            self.rulings[entrant][witness] = truth
            if truth is Truth.TRUE:
                calls = list(self._cases[witness])
                outcomes = zip(calls, (yield from entrant.run(calls)), strict=True)
                self.confirmed[entrant].update(call for call, outcome in outcomes if outcome.value is not None)

    def _read(self, listing: Outcome) -> Cases:
        """A witness's cases, smallest first; none if it contradicts itself or shows too little."""
        cases: Cases = {}
        for pair in listing.value.members() if listing.value and listing.value.kind == "list" else ():
            parts = pair.members() if pair.kind == "tuple" else ()
            if len(parts) != 2 or parts[1].kind != "tuple":
                return {}
            if not same(cases.setdefault(self._completed(parts[1].members()), parts[0]), parts[0]):
                return {}
        if len(cases) < self._fewest or not properties.has_near_misses(cases):
            return {}
        return {call: cases[call] for call in sorted(cases, key=magnitude)}

    def _completed(self, call: Arguments) -> Arguments:
        rest = [default for default in self._defaults[len(call) :] if default is not None]
        return (*call, *rest) if len(call) + len(rest) == len(self._defaults) else call

    def proposals(self) -> list[Arguments]:
        backers = {witness for entrant in self.rulings for witness in self.agreeing(entrant)}
        return sorted({call for witness in backers for call in self._cases[witness]}, key=magnitude)

    def statements(self, witness: Witness, calls: Sequence[tuple[Arguments, Outcome]]) -> Task[list[Truth]]:
        yield from ()  # The cases are known already.
        truths = []
        for call, outcome in calls:
            listed = self._cases.get(witness, {}).get(call)
            if listed is None or outcome.value is None:
                truths.append(Truth.ANGELIC)
            else:
                truths.append(Truth.TRUE if same(listed, outcome.value) else Truth.FALSE)
        return truths


def computes_forward(tree: ast.Module) -> bool:
    """Whether a witness works its results out from its arguments, which makes it one more sample.

    That is `yield s == s[::-1], (s,)` or `yield solve(s), (s,)`, or an `if` whose two branches yield the same
    arguments.
    """
    helpers = {node.name for node in ast.walk(tree) if isinstance(node, Definition)}
    assigned = {
        target.id: node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name)
    }
    for node in ast.walk(tree):
        if pair := _yielded(node):
            result = assigned.get(pair[0].id, pair[0]) if isinstance(pair[0], ast.Name) else pair[0]
            is_solved = isinstance(result, ast.Call) and used_names(result.func) & helpers
            passed = {part.id for part in getattr(pair[1], "elts", ()) if isinstance(part, ast.Name)}
            if (is_solved or isinstance(result, ast.Compare | ast.BoolOp)) and passed and passed <= used_names(result):
                return True
        elif isinstance(node, ast.If) and _yielded_arguments(node.body) & _yielded_arguments(node.orelse):
            return True
    return False


def _yielded(node: ast.AST) -> tuple[ast.expr, ast.expr] | None:
    match node:
        case ast.Yield(ast.Tuple([result, arguments])):
            return result, arguments
    return None


def _yielded_arguments(block: list[ast.stmt]) -> set[str]:
    pairs = (_yielded(statement.value) for statement in block if isinstance(statement, ast.Expr))
    return {ast.dump(pair[1]) for pair in pairs if pair}
