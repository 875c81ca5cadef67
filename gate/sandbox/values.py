"""Values as the host sees them: checked text that is compared and shown but never turned back into objects."""

import datetime
import decimal
import json
import math
import re
from collections.abc import Callable, Iterable

from gate.lazy import cached_property
from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree

TOLERANCE = 1e-9
LOOSE_TOLERANCE = 1e-6
_EXACT_INTEGERS = 2**31
_FLOAT = re.compile(r'\["float","([-+.e\d]+)"\]')
_SEQUENCES = frozenset({"list", "tuple", "deque"})


class Value(str):
    """The JSON text of a well-formed tree; see `gate.sandbox.guest.trees`."""

    @classmethod
    def of(cls, tree: Tree) -> "Value":
        return cls(tree if type(tree) is int else trees.dump(tree))

    @cached_property
    def tree(self) -> Tree:
        return json.loads(self)

    @cached_property
    def key(self) -> str:
        """Equal for equal values, with no tolerance."""
        return str(self) if trees.is_canonical(self) else trees.dump(trees.canonical(json.loads(self)))

    @cached_property
    def inexact(self) -> bool:
        return '["float",' in self or '["complex",' in self

    @cached_property
    def mark(self) -> str:
        """A digest that values share if they are equal, floats to eleven digits."""
        return trees.digest(_FLOAT.sub(lambda found: f"{float(found[1]):.10e}", self.key))

    @property
    def kind(self) -> str:
        return kind_of(self.tree)

    def members(self) -> tuple["Value", ...]:
        return tuple(map(Value.of, self.tree[trees.first_child(self.tree) :]))


Arguments = tuple[Value, ...]


def collect(tag: str, members: Iterable[Value]) -> Value:
    return Value("[" + ",".join([f'"{tag}"', *members]) + "]")


def kind_of(tree: Tree) -> str:
    return str(tree[0]) if type(tree) is list else type(tree).__name__


def magnitude(arguments: Arguments) -> tuple[int, Arguments]:
    """A total order that puts small inputs first."""
    return sum(map(len, arguments)), arguments


def _integers(count: int, base: int) -> Callable[[str], object]:
    def check(text: str) -> None:
        if len([int(part, base) for part in text.split()]) != count:
            raise ValueError(text)

    return check


_ATOM_CHECKS: dict[str, Callable[[str], object]] = {
    "int": _integers(1, 16),
    "complex": complex,
    "bytes": bytes.fromhex,
    "bytearray": bytes.fromhex,
    "decimal": decimal.Decimal,
    "fraction": _integers(2, 16),
    "range": _integers(3, 10),
    "timedelta": lambda text: (_integers(3, 10)(text), datetime.timedelta(*map(int, text.split()))),
    "time": datetime.time.fromisoformat,
    "datetime": lambda text: datetime.datetime.fromisoformat(text.split()[0]),
    "date": datetime.date.fromisoformat,
}


def checked(tree: object, *, is_input: bool = False) -> Value:
    """Accept a tree that came out of the sandbox, or raise `ValueError`."""
    try:
        _check(tree, trees.ATOMS | trees.INPUT_TAGS if is_input else trees.ATOMS, 0)
        value = Value.of(tree)
        if not value.key:
            raise ValueError("no canonical form")
    except (TypeError, LookupError, ArithmeticError) as error:
        raise ValueError("malformed value") from error
    return value


def _check(tree: Tree, atoms: frozenset[str], depth: int) -> None:
    kind = type(tree)
    if kind is str or kind is bool or tree is None or (kind is int and abs(tree) < trees.SMALL_INT):
        return
    if kind is not list or depth > trees.MAX_DEPTH + 2:
        raise ValueError("malformed value")
    if not _well_formed(tree, atoms):
        raise ValueError("malformed value")
    for child in tree[trees.first_child(tree) :]:
        _check(child, atoms, depth + 1)


def _well_formed(tree: list[Tree], atoms: frozenset[str]) -> bool:
    tag = tree[0]
    if tag == "trace":
        return tag in atoms and all(kind_of(step) == "step" for step in tree[1:])
    if tag == "step":
        return tag in atoms and type(tree[1]) is str
    if tag in trees.COLLECTIONS:
        return tag != "dict" or all(type(item) is list and len(item) == 3 and item[0] == "tuple" for item in tree[1:])
    if type(tree[1]) is not str:
        return False
    if tag in atoms:
        if tag == "float" and repr(float(tree[1])) != tree[1]:
            return False
        _ATOM_CHECKS.get(tag, str)(tree[1])
        return len(tree) == 2
    if tag in trees.RECORDS:
        return type(tree[2]) is list and len(tree[2]) == len(tree) - 3 and all(type(name) is str for name in tree[2])
    if tag == "array":
        shape = type(tree[2]) is list and len(tree[2]) <= 64 and all(type(size) is int for size in tree[2])
        return shape and bool(re.fullmatch(r"[<>|][biufcSU]\d{1,4}", tree[1]))
    return len(tree) == 3 and (tag == "subclass" or (tag == "enum" and type(tree[2]) is str))


def same(first: Value, second: Value) -> bool:
    """Whether two values are equal, floats within a tolerance."""
    if first == second or first.key == second.key:
        return True
    return (first.inexact or second.inexact) and _close(json.loads(first.key), json.loads(second.key), loose=False)


def alike(first: Value, second: Value) -> bool:
    """Whether two values differ at most in ways that a docstring seldom settles.

    Those are a list for a tuple, 1 for `True`, late decimals, and the private state of a plain object.
    """
    if first.key == second.key:
        return True
    if first[0] == second[0] == '"':
        return False
    return _close(json.loads(first.key), json.loads(second.key), loose=True, floats=first.inexact or second.inexact)


def _number(tree: Tree, *, loose: bool) -> int | float | complex | None:
    kind = kind_of(tree)
    if kind == "int":
        return tree if type(tree) is int else int(tree[1], 16)
    if kind in ("float", "complex"):
        return float(tree[1]) if kind == "float" else complex(tree[1])
    return int(tree) if loose and kind == "bool" else None


def _near(first: int | float | complex, second: int | float | complex, tolerance: float) -> bool:
    if first == second or (first != first and second != second):
        return True
    try:
        gap, size = abs(first - second), max(abs(first), abs(second), 1)
        return math.isfinite(gap) and gap <= tolerance * size
    except OverflowError:
        return False


def _close(first: Tree, second: Tree, *, loose: bool, floats: bool = True) -> bool:
    one, other = _number(first, loose=loose), _number(second, loose=loose)
    if one is not None and other is not None:
        if type(one) is int and type(other) is int and (not floats or abs(one) < _EXACT_INTEGERS):
            return one == other
        return _near(one, other, LOOSE_TOLERANCE if loose else TOLERANCE)
    if type(first) is not list or type(second) is not list:
        return type(first) is type(second) and bool(first == second)
    if loose and first[0] == second[0] == "object":
        return bool(first[1] == second[1])
    start = trees.first_child(first)
    same_head = first[:start] == second[:start] or (loose and {first[0], second[0]} <= _SEQUENCES)
    if not same_head or len(first) != len(second):
        return False
    pairs = zip(first[start:], second[start:], strict=True)
    if first[0] in trees.UNORDERED and floats:
        pairs = zip(sorted(first[1:], key=_rough), sorted(second[1:], key=_rough), strict=True)
    return all(_close(left, right, loose=loose, floats=floats) for left, right in pairs)


def _rough(tree: Tree) -> str:
    """A sort key under which members that are nearly equal line up."""
    number = _number(tree, loose=False)
    if isinstance(number, float) or (isinstance(number, int) and abs(number) < trees.SMALL_INT):
        return f"{number:.6e}"
    if type(tree) is list and tree[0] in trees.COLLECTIONS:
        return " ".join(map(_rough, tree[1:]))
    return trees.dump(tree)
