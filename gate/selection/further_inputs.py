"""The inputs beyond the given ones on which agreeing pairs are tried."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from gate.inputs import Input, constants_in
from gate.running import Sample, agree
from gate.sandbox.values import Arguments
from gate.selection.runs import Runs
from gate.triangulation import Pairs

LISTED_INPUTS = 40
SPLITTING_INPUTS = 24
OTHER_INPUTS = 48


def derived_inputs(runs: Runs, by_view: Sequence[Pairs], backed: Sequence[Sample]) -> list[Arguments]:
    """Boundaries from the docstring and the `backed` samples, then random changes, then what the witnesses listed."""
    if not runs.levers.inputs:
        return []
    code = [node for sample in backed if sample.spliced for node in sample.spliced.node.body[1:]]
    listed = [call for pairs in by_view for call in pairs.listed_inputs() if call not in runs.given]
    derived = runs.deriver.inputs(constants_in(runs.bench.function.docstring, code))
    return derived + listed[:: len(listed) // LISTED_INPUTS + 1]


def for_witnesses(
    runs: Runs, backed: Sequence[Sample], pool: Sequence[Input], derived: Sequence[Arguments]
) -> list[Input]:
    """Witnesses are slow, so they see the given inputs, those that split the samples, and a few of the others."""
    position = {arguments: index for index, arguments in enumerate(derived)}
    others = [entry for entry in pool if not entry.given and not entry.doubtful]
    others.sort(key=lambda entry: position.get(entry.arguments, 0))
    half = OTHER_INPUTS // 2
    chosen = {entry for entry in pool if entry.given}
    chosen.update(_splitting(runs, backed, pool), others[:half], others[half :: len(others) // half + 1])
    # Most samples may reject an input that is valid after all. One that is borne out there is the better choice.
    accepted = {entry.arguments for entry in pool}
    chosen.update(Input(call, doubtful=True) for call in runs.given if call not in accepted)
    return sorted(chosen, key=lambda entry: entry.order)


def _splitting(runs: Runs, samples: Sequence[Sample], pool: Sequence[Input]) -> list[Input]:
    """Derived inputs on which the samples differ: one for each way that they divide, before a second for any."""
    rows = runs.table(samples, [entry.arguments for entry in pool]).values()
    ways: dict[tuple[bool, ...], list[Input]] = defaultdict(list)
    for entry, *column in zip(pool, *rows, strict=True):
        way = tuple(agree(column[0], outcome) for outcome in column)
        if not entry.given and not all(way):
            ways[way].append(entry)
    turns = itertools.zip_longest(*(sorted(group, key=lambda entry: entry.doubtful) for group in ways.values()))
    return [entry for turn in turns for entry in turn if entry][:SPLITTING_INPUTS]
