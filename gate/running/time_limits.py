"""How much CPU time one call may take."""

import enum


class Limit(enum.Enum):
    SHORT = enum.auto()  # A sample or a witness, at first.
    SCRIPT = enum.auto()  # A script of the comparison. Watched, one that builds objects can take 0.1 s.
    TRIAL = enum.auto()  # A sample or a witness that was too slow, and could still change the verdict.
    LONG = enum.auto()  # The body, and such a program once it has given useful answers.
    AMPLE = enum.auto()  # To see whether a call ends at all.


SECONDS = {Limit.SHORT: 0.1, Limit.SCRIPT: 0.3, Limit.TRIAL: 0.5, Limit.LONG: 2.0, Limit.AMPLE: 10.0}


def after_a_timeout(limit: Limit, worked: float) -> float:
    """The seconds for a program's later calls, if its finished ones took `worked` seconds together.

    A program that never ends on one input usually has many such, and answers the others at once. One that is merely
    slow has worked for longer, and so keeps its limit.
    """
    least = 0.03 if limit is Limit.SHORT else 0.2
    return min(SECONDS[limit], max(least, worked))
