"""Gives more time to slow programs that could still change the verdict, for as long as that helps."""

from collections import Counter
from collections.abc import Sequence

from gate.running import Routine, Sample, Witness, weight
from gate.selection import consensus
from gate.selection.runs import Runs
from gate.triangulation import Pairs, Row, Truth, check_samples, shows_itself_blind

FIRST_WAVE = 2


def with_more_time(runs: Runs, by_view: list[Pairs]) -> list[Pairs]:
    """Programs get their time in waves, which double while one of them then finishes, and shrink otherwise."""
    wave = FIRST_WAVE
    while slow := _could_matter(runs, by_view)[:wave]:
        finished = [routine.finished for routine in slow]
        for routine in slow:
            routine.allow_more_time()
        by_view = runs.runner.all(check_samples(pairs, runs.samples) for pairs in by_view)
        if all(routine.timeouts and routine.finished == count for routine, count in zip(slow, finished, strict=True)):
            break
        wave = 2 * wave if any(not routine.timeouts for routine in slow) else wave - 1
    return by_view


def _settled(runs: Runs, by_view: Sequence[Pairs]) -> set[Sample | Witness]:
    """The leading class, and every witness that agrees with one of its samples."""
    leader = consensus.leader_of(consensus.supports(by_view, runs.samples), runs.levers.quorum)
    if leader is None:
        return set()
    backers = (witness for pairs in by_view for program in leader.programs for witness in pairs.agreeing(program))
    return {*leader.programs, *leader.witnesses, *backers}


def _slow_and_blind(runs: Runs, pairs: Pairs, settled: set[Sample | Witness]) -> set[Witness]:
    in_slow_pairs = {w for row in pairs.truths.values() for w, truth in row.items() if truth is Truth.SLOW} - settled
    slow = [w for w in pairs.view.inverses if w in in_slow_pairs and w.routine.may_have_more_time]
    are_blind = runs.runner.all(shows_itself_blind(pairs, witness) for witness in slow)
    return {witness for witness, is_blind in zip(slow, are_blind, strict=True) if is_blind}


def _might_agree(program: Sample | Witness, witness: Witness, truth: Truth) -> bool:
    if truth is Truth.SLOW:
        return program.routine.may_have_more_time or witness.routine.may_have_more_time
    return truth is Truth.TRUE


def _could_matter(runs: Runs, by_view: Sequence[Pairs]) -> list[Routine]:
    """The slow programs in pairs that might yet form a class of their own, those that got furthest first."""
    settled = _settled(runs, by_view)
    stakes: Counter[Routine] = Counter()
    for pairs in by_view:
        rows: list[tuple[Sample | Witness, Row]] = [*pairs.truths.items(), *pairs.matches.items()]
        left_out = settled | _slow_and_blind(runs, pairs, settled)
        for program, row in rows:
            possible = [w for w, truth in row.items() if w not in left_out and _might_agree(program, w, truth)]
            if program in settled or weight(possible) < runs.levers.quorum:
                continue
            for witness in possible:
                if row[witness] is Truth.SLOW:
                    stakes[program.routine] += program.weight * witness.weight
                    stakes[witness.routine] += program.weight * witness.weight
    slow = [routine for routine in stakes if routine.may_have_more_time]
    return sorted(slow, key=lambda routine: (-routine.finished, -stakes[routine], routine.program.extra))
