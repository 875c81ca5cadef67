"""Which samples and witnesses agree, under every view of a case. The body under review has no part in this."""

from collections.abc import Sequence
from dataclasses import dataclass

from gate.case import View
from gate.inputs import Input, Vetting
from gate.running import Sample, Voters, weight
from gate.sandbox.job import Mode
from gate.selection import consensus
from gate.selection.consensus import Support
from gate.selection.further_inputs import derived_inputs, for_witnesses
from gate.selection.patience import with_more_time
from gate.selection.runs import Runs
from gate.triangulation import Construction, LoadedView, Pairs, Truth, check_further, check_samples

_MODES: dict[str, Mode] = {"fwd-inv": "value", "fwd-gen": "cases"}


@dataclass(frozen=True, eq=False)
class Agreement:
    """Attributes:
    by_view: The pairs of each view that has witnesses.
    echoes: How many witnesses were left out for copying the function.
    pool: Every valid input, given or derived.
    inputs: Those of the pool that the witnesses were asked about.
    vetting: What the pool showed of the conditions that the samples enforce; `None` if there is no pool.
    supports: The classes of samples and witnesses that agree, the best first.
    leader: The best of them that has enough witnesses.
    """

    runs: Runs
    by_view: Sequence[Pairs]
    echoes: int
    pool: Sequence[Input]
    inputs: Sequence[Input]
    vetting: Vetting | None
    supports: Sequence[Support]
    leader: Support | None

    def rival(
        self, leader: Support, chosen: Sample, inputs: Sequence[Input], *, slight: bool = False
    ) -> Support | None:
        """A class with real support, or if `slight` with any, by whose account the chosen program is wrong."""
        for other in self.supports if self.runs.levers.conflict else ():
            has_support = other.rivals(leader) or (slight and other.witnesses - leader.witnesses)
            if has_support and chosen not in other.programs and self._denies(other, leader, chosen, inputs):
                return other
        return None

    def _denies(self, other: Support, leader: Support, chosen: Sample, inputs: Sequence[Input]) -> bool:
        if other.view.has_enumerators:
            truths = next(pairs for pairs in self.by_view if pairs.view is other.view).truths.get(chosen, {})
            return any(w.enumerates and truths.get(w, Truth.TRUE).contradicts for w in other.witnesses)
        if leader.view.has_enumerators and set(other.programs) & set(leader.programs):
            return False  # Its programs give other answers that the enumerators allow.
        return self.runs.difference(chosen, other.programs[0], inputs) is not None


def find_agreement(runs: Runs) -> Agreement:
    loaded = [_load(view, runs) for view in runs.case.views if view.inverses.samples and runs.given]
    by_view = runs.runner.all(check_samples(pairs, runs.samples) for pairs, _ in loaded)
    by_view = with_more_time(runs, by_view)
    pool: list[Input] = []
    inputs: list[Input] = []
    vetting = None
    if backed := [sample for sample in runs.samples if any(pairs.agreeing(sample) for pairs in by_view)]:
        derived = derived_inputs(runs, by_view, backed)
        pool, vetting = runs.runner.run(runs.vetting.vet([*runs.given, *derived], Voters(backed)))
        inputs = for_witnesses(runs, backed, pool, derived)
        by_view = runs.runner.all(check_further(pairs, backed, inputs) for pairs in by_view)
    supports = consensus.supports(by_view, runs.samples)
    leader = consensus.leader_of(supports, runs.levers.quorum)
    return Agreement(runs, by_view, sum(echoes for _, echoes in loaded), pool, inputs, vetting, supports, leader)


def _load(view: View, runs: Runs) -> tuple[Pairs, int]:
    """A view with nothing checked yet, and how many of its witnesses were left out as echoes."""
    bench = runs.bench
    inverses, echoes = bench.witnesses(view.inverses, _MODES.get(view.method, "set"))
    if not runs.levers.echo:
        inverses, echoes = [*inverses, *echoes], []
    if view.method == "fwd-gen":
        defaults = bench.values([parameter.default or "..." for parameter in bench.function.parameters])
        return Pairs(Construction(view, inverses, levers=runs.levers, defaults=defaults)), weight(echoes)
    enumerators = bench.witnesses(view.enumerators, "set", enumerates=True)[0] if view.enumerators else []
    listed = [value.members() for value in bench.values(view.inverses.inputs) if value and value.kind == "tuple"]
    loaded = LoadedView(view, inverses, enumerators, runs.given, runs.levers, runs.allows_several_answers)
    return Pairs(loaded, questions=tuple(sorted(set(filter(None, listed))))), weight(echoes)
