"""Turns a Python value into a tree, reading built-in types through their own methods so that subclasses cannot lie."""

import builtins
import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import itertools
import pathlib
import sys
import types
import uuid
from collections.abc import Callable, Container, Iterable, Iterator, KeysView, MappingView
from typing import Any

from .trees import MAX_DEPTH, MAX_NODES, MAX_TEXT, SMALL_INT, Tree, dump, integer

ITERATOR_ITEMS = 10_000
ENDLESS_ITEMS = 200


class Unencodable(Exception):
    """The value has no encoding, or is past a limit."""


def _moment(value: datetime.datetime) -> str:
    zone = getattr(value.tzinfo, "key", None)
    return datetime.datetime.isoformat(value) + (f" {zone}" if zone else "")


_ATOMS: tuple[tuple[type, str, Callable[[Any], str]], ...] = (
    (float, "float", float.__repr__),
    (complex, "complex", complex.__repr__),
    (bytes, "bytes", bytes.hex),
    (bytearray, "bytearray", bytearray.hex),
    (decimal.Decimal, "decimal", decimal.Decimal.__str__),
    (fractions.Fraction, "fraction", lambda value: f"{value.numerator:x} {value.denominator:x}"),
    (range, "range", lambda value: f"{value.start} {value.stop} {value.step}"),
    (datetime.datetime, "datetime", _moment),
    (datetime.date, "date", datetime.date.isoformat),
    (datetime.time, "time", datetime.time.isoformat),
    (datetime.timedelta, "timedelta", lambda value: f"{value.days} {value.seconds} {value.microseconds}"),
    (uuid.UUID, "uuid", uuid.UUID.__str__),
    (pathlib.Path, "path", str),
    (pathlib.PurePosixPath, "purepath", str),
)
_EXACT_ATOMS = {kind: (tag, spell) for kind, tag, spell in _ATOMS}
_UNCHANGING = frozenset({int, float, datetime.date, datetime.datetime})
_COLLECTIONS: tuple[Any, ...] = (list, tuple, set, frozenset, collections.deque)


def _class_name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


class Encoder:
    """Encodes one value. Plain objects are encoded only if their class comes from one of `own_modules`."""

    def __init__(self, own_modules: Container[str], iterator_items: int = ITERATOR_ITEMS) -> None:
        self._iterator_items = iterator_items
        self._own_modules = own_modules
        self._nodes = 0

    def encode(self, value: Any, depth: int = 0) -> Tree:
        self._nodes += 1
        kind = type(value)
        if kind is int:
            return value if -SMALL_INT < value < SMALL_INT else integer(value)
        if kind is bool or value is None or (kind is str and len(value) <= MAX_TEXT):
            return value
        if depth > MAX_DEPTH or self._nodes > MAX_NODES or kind is str:
            raise Unencodable("a value that is too large, too deep or cyclic")
        if kind is list or kind is tuple:
            return [kind.__name__, *self._each(value, depth)]
        if kind is dict:
            return ["dict", *self._each(value.items(), depth)]
        if type(kind) is type and kind in _EXACT_ATOMS:  # A metaclass could make any class equal to `float`.
            tag, spell = _EXACT_ATOMS[kind]
            return [tag, spell(value)]
        return self._other(value, kind, depth)

    def _each(self, values: Iterable[Any], depth: int) -> list[Tree]:
        members = []
        for value in itertools.islice(values, MAX_NODES):
            kind = type(value)  # The commonest members are spared a call.
            if (kind is int and -SMALL_INT < value < SMALL_INT) or (kind is str and len(value) <= MAX_TEXT):
                self._nodes += 1
                members.append(value)
            else:
                members.append(self.encode(value, depth + 1))
        if self._nodes > MAX_NODES:
            raise Unencodable("a value that is too large")
        return members

    def _other(self, value: Any, kind: type, depth: int) -> Tree:
        if issubclass(kind, enum.Enum):
            return ["enum", _class_name(kind), str(value.value) if issubclass(kind, enum.Flag) else value.name]
        numpy = sys.modules.get("numpy")
        if numpy and issubclass(kind, numpy.generic):
            return self.encode(value.item(), depth + 1)
        if numpy and issubclass(kind, numpy.ndarray) and value.dtype.kind in "biufcSU":
            if value.size > MAX_NODES:
                raise Unencodable("an array that is too large")
            return ["array", value.dtype.str, list(value.shape), *self._each(value.ravel().tolist(), depth)]
        for base, tag, spell in _ATOMS:
            if issubclass(kind, base):
                return [tag, spell(value)]
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return self._record("namedtuple", kind, dict(zip(kind._fields, value, strict=True)), depth)
        if dataclasses.is_dataclass(kind):
            fields = dataclasses.fields(kind)
            state = {("" if field.compare else "~") + field.name: getattr(value, field.name) for field in fields}
            return self._record("record", kind, state, depth)
        if hasattr(kind, "__pydantic_fields__") or hasattr(kind, "__pydantic_validator__"):
            return self._record("record", kind, dict(value), depth)
        return self._container(value, kind, depth)

    def _container(self, value: Any, kind: type, depth: int) -> Tree:
        if issubclass(kind, int):
            return self._keeping_class(kind, integer(int.__int__(value)))
        if issubclass(kind, str):
            return self._keeping_class(kind, self.encode(str.__str__(value), depth + 1))
        if issubclass(kind, dict):
            items = value.items() if issubclass(kind, collections.OrderedDict) else dict.items(value)
            return self._keeping_class(kind, ["dict", *self._each(items, depth)])
        for base in _COLLECTIONS:
            if issubclass(kind, base):
                members = self._each(base.__iter__(value), depth)
                if base in (set, frozenset):
                    members.sort(key=dump)
                return self._keeping_class(kind, [base.__name__, *members])
        if kind is types.MappingProxyType:
            return self.encode(dict(value), depth + 1)
        if issubclass(kind, MappingView):
            return self.encode(set(value) if issubclass(kind, KeysView) else list(value), depth + 1)
        if issubclass(kind, Iterator):
            return self._iterator(value, depth)
        if kind is type and getattr(builtins, name := value.__name__, None) is value:
            return ["type", name]
        if kind.__module__ in self._own_modules and "<locals>" not in kind.__qualname__:
            return self._record("object", kind, _state(value), depth)
        raise Unencodable(f"a value of type {kind.__name__}")

    def _iterator(self, values: Iterator[Any], depth: int) -> Tree:
        """Each item is encoded before the next is taken: a group of `groupby` is gone by then."""
        items: list[Tree] = []
        start = self._nodes
        for value in values:
            if len(items) > ENDLESS_ITEMS and type(value) in _UNCHANGING:
                # These are needed only if the iterator ends, so first see whether it does.
                room = self._iterator_items - (self._nodes - start)
                run = _while_unchanging(itertools.chain([value], values), room + 1)
                if len(run) > room:
                    return ["endless", *items[:ENDLESS_ITEMS]]
                items += [self.encode(each, depth + 1) for each in run]
            else:
                items.append(self.encode(value, depth + 1))
            if len(items) > ENDLESS_ITEMS and self._nodes - start > self._iterator_items:
                return ["endless", *items[:ENDLESS_ITEMS]]
        return ["iterator", *items]

    def _keeping_class(self, kind: type, tree: Tree) -> Tree:
        named = kind.__module__ in self._own_modules and "<locals>" not in kind.__qualname__
        if named or kind in (collections.Counter, collections.OrderedDict):
            return ["subclass", _class_name(kind), tree]
        return tree

    def _record(self, tag: str, kind: type, state: dict[str, Any], depth: int) -> Tree:
        return [tag, _class_name(kind), list(state), *self._each(state.values(), depth)]


def _while_unchanging(values: Iterator[Any], most: int) -> list[Any]:
    """The next values, up to and with the first one that might change once another is taken."""
    run = []
    for value in itertools.islice(values, most):
        run.append(value)
        if type(value) not in _UNCHANGING:
            break
    return run


def _state(value: Any) -> dict[str, Any]:
    slots = [
        name
        for kind in type(value).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and hasattr(value, name)
    ]
    return {**getattr(value, "__dict__", {}), **{name: getattr(value, name) for name in slots}}
