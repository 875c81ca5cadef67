"""A view whose witnesses are ready to run, and what they say of single calls."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from gate.case import View
from gate.inputs import probes
from gate.lazy import cached_property
from gate.running import Task, Witness
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import LOOSE_TOLERANCE, Arguments, Value, magnitude
from gate.triangulation.lens import Claim, Lens, Point
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth
from gate.triangulation.properties import bears_out

PROBED_CLAIMS = 24
PROPOSING_INVERSES = 3


def _is_tiny(value: Value) -> bool:
    """Near zero, the tolerance could make a float that a probe leads to pass for this one."""
    return value.kind == "float" and abs(float(value.tree[1])) < LOOSE_TOLERANCE


@dataclass(frozen=True, eq=False)
class LoadedView:
    """Attributes:
    spec: The view as the case has it.
    given: The function's inputs, smallest first.
    several_answers: The docstring allows more than one result.
    """

    spec: View
    inverses: Sequence[Witness]
    enumerators: Sequence[Witness] = ()
    given: Sequence[Arguments] = ()
    levers: Levers = field(default_factory=Levers)
    several_answers: bool = False
    _probes: dict[tuple[Point, Value], list[Claim]] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.spec.method

    @property
    def has_enumerators(self) -> bool:
        """Programs are then held to the enumerators, and those to the inverses."""
        return self.method == "enum-sinv"

    @cached_property
    def lens(self) -> Lens:
        return Lens(self.spec.reshape, self.spec.invert)

    @cached_property
    def _considered(self) -> Sequence[Arguments]:
        inputs = self.given
        if any(step.op == "last-call" for step in self.spec.reshape):  # Such a view speaks only of traces that end so.
            inputs = [arguments for arguments in inputs if self.lens.points(arguments) is not None]
        return inputs[: (len(inputs) + 1) // 2] if self.spec.small else inputs

    @cached_property
    def inputs(self) -> list[Arguments]:
        """The given inputs that fit the view."""
        return [arguments for arguments in self._considered if self.lens.points(arguments) is not None]

    @property
    def misfits(self) -> list[Truth]:
        """An undecided branch for each given input that does not fit."""
        return [Truth.ANGELIC] * (len(self._considered) - len(self.inputs))

    @cached_property
    def points(self) -> list[Point]:
        points = {point for arguments in self.inputs for point in self.lens.points(arguments) or ()}
        return sorted(points, key=lambda point: magnitude(point.values))

    def probes(self, claims: Iterable[Claim]) -> list[Claim]:
        """Claims that differ from these in one element of the output, such as `[1, 3]` for `[1, 2]`."""
        chosen = [claim for claim in claims if self.levers.blind and not _is_tiny(claim.point.hidden)]
        chosen = chosen[:: max(1, len(chosen) // PROBED_CLAIMS)]
        for claim in chosen:
            if (claim.point, claim.output) not in self._probes:
                self._probes[claim.point, claim.output] = [Claim(claim.point, probe) for probe in probes(claim.output)]
        return [probe for claim in chosen for probe in self._probes[claim.point, claim.output]]

    def inputs_listed_by(self, witnesses: Collection[Witness]) -> list[Arguments]:
        """Inputs that some witnesses have given as answers. They lie where a witness sees the output change."""
        found: set[Arguments] = set()
        for inverse in [inverse for inverse in self.inverses if inverse in witnesses][:PROPOSING_INVERSES]:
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
        truths = iter((yield from bears_out(witness, [claim for group in groups for claim in group or ()], 2)))
        return [
            Truth.FALSE if group is None else max([next(truths) for _ in group], default=Truth.ANGELIC)
            for group in groups
        ]
