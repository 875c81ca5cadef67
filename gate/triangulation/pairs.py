"""Which programs and witnesses of one view agree."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from gate.running import Sample, Witness
from gate.sandbox.values import Arguments, Value
from gate.triangulation.lens import Point
from gate.triangulation.logic import Truth
from gate.triangulation.views import LoadedView

Row = Mapping[Witness, Truth]


@dataclass(frozen=True, eq=False)
class Pairs:
    """`Pairs(view)` knows nothing yet. The functions of `check.py` return one that knows more.

    Attributes:
        questions: What the inverses can be asked, from the outputs that were seen and from the case's own list.
        outputs: The outputs that were seen at each point.
        truths: For each program, how the property came out with each witness.
        matches: Under ENUM-SINV, the same for each enumerator with each inverse.
        confirmed: For each program, the inputs on which a witness that agrees with it bore its output out.
        blind: The inverses that trace different outputs to one input.
    """

    view: LoadedView
    questions: tuple[Arguments, ...] = ()
    outputs: Mapping[Point, frozenset[Value]] = field(default_factory=dict)
    truths: Mapping[Sample, Row] = field(default_factory=dict)
    matches: Mapping[Witness, Row] = field(default_factory=dict)
    confirmed: Mapping[Sample, frozenset[Arguments]] = field(default_factory=dict)
    blind: frozenset[Witness] = frozenset()

    def agreeing(self, program: Sample) -> frozenset[Witness]:
        found = _true_in(self.truths.get(program, {}))
        if not self.view.has_enumerators:
            return found
        # An enumerator counts only together with an inverse that it matches, and the other way round.
        enumerators = frozenset(w for w in found if w.enumerates and self.partners(w) & found)
        return enumerators.union(*(self.partners(enumerator) & found for enumerator in enumerators))

    def partners(self, enumerator: Witness) -> frozenset[Witness]:
        """The inverses with which an enumerator satisfies ENUM-SINV."""
        return _true_in(self.matches[enumerator])

    def confirmed_for(self, program: Sample) -> frozenset[Arguments]:
        return self.confirmed.get(program, frozenset())

    def listed_inputs(self) -> list[Arguments]:
        """Inputs that were listed by witnesses which agree with some program."""
        return self.view.inputs_listed_by({witness for program in self.truths for witness in self.agreeing(program)})

    def may_work_on_smaller_inputs(self, samples: Iterable[Sample]) -> bool:
        """Whether some pair failed only for want of time or of complete sets."""
        if self.view.method == "fwd-gen":  # Its witnesses choose the inputs.
            return False
        rows = [*(self.truths[sample] for sample in samples), *self.matches.values()]
        return any(truth in (Truth.THIN, Truth.SLOW) for row in rows for truth in row.values())


def _true_in(row: Row) -> frozenset[Witness]:
    return frozenset(witness for witness, truth in row.items() if truth is Truth.TRUE)
