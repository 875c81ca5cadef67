"""Draws numbers and texts that are likely to matter, and neighbours of those that did."""

import random
from collections.abc import Iterable
from typing import TypeVar, cast

from gate.comparison.lines import Constant

T = TypeVar("T")

_INTEGERS = (0, 1, 2, 3, -1, 5, 10, 0, 1, 2, -2, 4, 7, 12, 100, 255, 1000)
_FLOATS = (0.0, 1.0, 0.5, -1.5, 2.5, 0.001, 12.34, 999.9, 1234.5, -0.25, 1e6)
_TEXTS = ("", "a", "abc", "b", "a b", "Hello, World!", "1", "12", "a,b", "a=b", "/a/b", "a.b", " a ", "A", "é", "a\nb")
_PIECES = (*" ,.-_/:;=\"'\n#%&?()[]*+\\", "0", "1", "a", "A", "s", "é", "\r\n", "  ")
_LARGEST_EXPONENT = 40
_KEPT = 200


class Literals:
    """`near` are the constants on the changed lines. `known` are the others that the code or its tests hold."""

    def __init__(self, dice: random.Random, near: Iterable[Constant], known: Iterable[Constant]) -> None:
        self._dice = dice
        self._near = list(near)
        self._known = list(known)

    def learn(self, constants: Iterable[Constant]) -> None:
        """Add values that the code was seen to compare."""
        self._known += [constant for constant in dict.fromkeys(constants) if constant not in self._known][:20]
        del self._known[:-_KEPT]

    def _constant(self, *kinds: type[T]) -> T | None:
        """One of the code's own constants, about half of the time."""
        for pool, share in ((self._near, 0.35), (self._known, 0.35)):
            fitting = [constant for constant in pool if isinstance(constant, kinds)]
            if fitting and self._dice.random() < share:
                return self._dice.choice(fitting)
        return None

    def integer(self) -> int:
        constant: float | None = self._constant(int, float)
        if constant is None:
            return self._dice.choice(_INTEGERS)
        return self._dice.choice([int(constant), int(constant), int(constant) + 1, int(constant) - 1, -int(constant)])

    def real(self) -> float:
        constant: float | None = self._constant(int, float)
        if constant is None:
            return self._dice.choice(_FLOATS)
        options = [constant, constant + 0.5, constant - 0.1, -constant]
        if abs(constant) <= _LARGEST_EXPONENT:  # It may be an exponent.
            options += [10.0 ** int(constant), 10.0 ** -int(constant)]
        return float(self._dice.choice(options))

    def _words(self) -> str | None:
        constant: object = self._constant(str, bytes)
        return constant.decode("latin-1") if isinstance(constant, bytes) else cast(str | None, constant)

    def _piece(self) -> str:
        constant = self._words()
        return self._dice.choice(_PIECES) if constant is None else constant

    def text(self) -> str:
        constant = self._words()
        text = self._dice.choice(_TEXTS) if constant is None else constant
        return self._near_text(text) if self._dice.random() < 0.3 else text

    def binary(self) -> bytes:
        return self.text().encode("latin-1", "replace")

    def near(self, value: object) -> object:
        """A value of the same type."""
        dice = self._dice
        if isinstance(value, bool):
            return not value
        if isinstance(value, int):
            return dice.choice([self.integer(), self.integer(), value + 1, value - 1, -value, 0, 2 * value, value // 2])
        if isinstance(value, float):
            return dice.choice(
                [self.real(), self.real(), -value, 0.0, value * 10, value / 10, round(value * 0.9999, 9)]
            )
        if isinstance(value, str):
            return self.text() if dice.random() < 0.2 else self._near_text(value)
        if isinstance(value, bytes):
            return self._near_text(value.decode("latin-1")).encode("latin-1", "replace")
        return value

    def _near_text(self, text: str) -> str:
        dice, piece = self._dice, self._piece()
        start, end = sorted(dice.randint(0, len(text)) for _ in range(2))
        head, middle, tail = text[:start], text[start:end], text[end:]
        return dice.choice(
            [
                text + piece,
                piece + text,
                head + piece + middle + tail,
                head + piece + tail,
                head + tail,
                head + middle,
                head + middle + middle + tail,
                text + piece + text,
                dice.choice([text.upper(), text.lower(), text.title()]),
                "".join(char * 6 if char.isdigit() else char for char in middle).join([head, tail]),
            ]
        )[:300]
