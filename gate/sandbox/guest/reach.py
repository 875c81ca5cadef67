"""The two hooks that an instrumented body calls; `gate.source.branches` puts the calls in."""

import builtins
import itertools
from typing import Any

REACHED = "__gate_reached__"
COMPARED = "__gate_compared__"
_MEMBERS = 6


def _is_small(value: object) -> bool:
    if type(value) is str:
        return len(value) <= 24
    return (type(value) is int or type(value) is float) and abs(value) < 10**12


class Recorder:
    """What one call reached: the numbers of its branches, and the first value of each operand of a comparison."""

    def __init__(self) -> None:
        self.branches: set[int] = set()
        self.operands: dict[int, list[Any]] = {}
        setattr(builtins, REACHED, self.branches.add)
        setattr(builtins, COMPARED, self._compared)

    def clear(self) -> None:
        self.branches.clear()
        self.operands.clear()

    def _compared(self, number: int, value: Any) -> Any:
        if number not in self.operands:
            is_collection = type(value) in (list, tuple, set, frozenset, dict)
            members = itertools.islice(value, _MEMBERS) if is_collection else [value]
            self.operands[number] = list(filter(_is_small, members))
        return value
