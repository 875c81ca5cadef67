"""Builds a Python value from a tree.

A tree may come from the body under review and be decoded beside a witness, so it can name no code: nothing is
imported on its word, and a class is used only if it is of the sort that its tag stands for.
"""

import builtins
import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import pathlib
import sys
import uuid
from collections.abc import Callable, Container
from typing import Any

from .traces import as_history
from .trees import RECORDS, Tree


def _moment(text: str) -> datetime.datetime:
    stamp, *zone = text.split()
    moment = datetime.datetime.fromisoformat(stamp)
    if not zone:
        return moment
    import zoneinfo

    return moment.astimezone(zoneinfo.ZoneInfo(zone[0]))


_ATOMS: dict[str, Callable[[str], Any]] = {
    "int": lambda text: int(text, 16),
    "float": float,
    "complex": complex,
    "bytes": bytes.fromhex,
    "bytearray": bytearray.fromhex,
    "decimal": decimal.Decimal,
    "fraction": lambda text: fractions.Fraction(*(int(part, 16) for part in text.split())),
    "range": lambda text: range(*map(int, text.split())),
    "datetime": _moment,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": lambda text: datetime.timedelta(*map(int, text.split())),
    "type": {name: kind for name, kind in vars(builtins).items() if isinstance(kind, type)}.__getitem__,
    "uuid": uuid.UUID,
    "path": pathlib.Path,
    "purepath": pathlib.PurePosixPath,
}
_COLLECTIONS: dict[str, Callable[[list[Any]], Any]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "dict": dict,
    "deque": collections.deque,
    "iterator": iter,
    "endless": iter,
}


class Decoder:
    def __init__(self, namespace: dict[str, Any], own_modules: Container[str]) -> None:
        self._namespace = namespace
        self._own_modules = own_modules

    def decode(self, tree: Tree) -> Any:
        if type(tree) is not list:
            return tree
        tag = tree[0]
        if tag == "trace":
            return as_history(tree, self.decode)
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag]([self.decode(member) for member in tree[1:]])
        if tag in _ATOMS:
            return _ATOMS[tag](tree[1])
        if tag == "expression":  # The host accepts this tag from the evaluation of inputs alone.
            return eval(f"({tree[1]})", self._namespace)
        if tag == "array":
            import numpy

            return numpy.array([self.decode(element) for element in tree[3:]], dtype=tree[1]).reshape(tree[2])
        module, _, name = tree[1].partition(":")
        kind: Any = functools.reduce(getattr, name.split("."), sys.modules[module])
        if not isinstance(kind, type):
            raise TypeError(f"{name} is not a class")
        if tag in RECORDS:
            state = {name.lstrip("~"): self.decode(value) for name, value in zip(tree[2], tree[3:], strict=True)}
            return self._record(tag, kind, state)
        return self._instance(tag, kind, tree[2])

    def _instance(self, tag: str, kind: Any, content: Tree) -> Any:
        if tag == "enum" and issubclass(kind, enum.Enum):
            return kind(int(content)) if issubclass(kind, enum.Flag) else kind[content]
        base = self.decode(content)
        known = kind.__module__ in self._own_modules or kind in (collections.Counter, collections.OrderedDict)
        if tag == "subclass" and known and issubclass(kind, type(base)):
            return kind(base)
        raise TypeError(f"cannot build a {kind.__name__}")

    def _record(self, tag: str, kind: Any, state: dict[str, Any]) -> Any:
        if tag == "namedtuple" and issubclass(kind, tuple):
            return tuple.__new__(kind, state.values())
        if tag == "record" and hasattr(kind, "model_construct"):
            fields = kind.model_fields
            kind(**{getattr(fields.get(name), "alias", None) or name: value for name, value in state.items()})
            return kind.model_construct(**state)
        if tag == "record" and hasattr(kind, "__dataclass_fields__"):
            # The constructor runs for its checks: a derived input must not break the class's invariants.
            fields = {field.name: state[field.name] for field in dataclasses.fields(kind) if field.init}
            instance = kind(**fields)
        elif tag == "object" and kind.__module__ in self._own_modules:
            instance = object.__new__(kind)
        else:
            raise TypeError(f"cannot build a {kind.__name__}")
        for name, value in state.items():
            object.__setattr__(instance, name, value)
        return instance
