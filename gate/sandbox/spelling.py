"""Spells a value as the Python expression that builds it, for counterexamples and tests."""

import datetime
import re
from collections.abc import Mapping

from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree
from gate.sandbox.values import Value

_DECIMAL_BITS = 10_000
_CONSTRUCTORS = {"decimal": "Decimal", "uuid": "UUID", "path": "Path", "purepath": "PurePosixPath"}
# The module that each name in a spelling comes from.
ORIGINS = {
    **dict.fromkeys(("date", "time", "datetime", "timedelta", "timezone"), "datetime"),
    **dict.fromkeys(("deque", "Counter", "OrderedDict"), "collections"),
    **dict.fromkeys(("Path", "PurePosixPath"), "pathlib"),
    "Decimal": "decimal",
    "Fraction": "fractions",
    "UUID": "uuid",
    "ZoneInfo": "zoneinfo",
}

# For a class's name, the source text of each field's default.
Defaults = Mapping[str, Mapping[str, str]]


def spell(value: Value, defaults: Defaults | None = None) -> str:
    """The value as a person would type it. A record's fields that are at their `defaults` are left out."""
    return _spell(value.tree, defaults or {})


def is_default(value: Value, default: str) -> bool:
    """Whether an argument is left out, or is what the source text `default` spells."""
    return value.kind == "default" or (bool(default) and spell(value) == default)


def _moment(moment: datetime.date | datetime.time | datetime.timedelta, zone: str = "") -> str:
    """`date(2024, 2, 29)`, where `repr` gives `datetime.date(2024, 2, 29)`."""
    if zone and isinstance(moment, datetime.datetime):
        return f"{_moment(moment.replace(tzinfo=None))[:-1]}, tzinfo=ZoneInfo({zone!r}))"
    return re.sub(r"\bdatetime\.(?=[a-z])", "", repr(moment))


def _whole(text: str) -> str:
    number = int(text, 16)
    return str(number) if number.bit_length() < _DECIMAL_BITS else hex(number)


def _atom(tag: str, text: str) -> str:
    match tag:
        case "int":
            return _whole(text)
        case "float":
            return repr(float(text)) if text[-1].isdigit() else f"float({text!r})"
        case "complex":
            return repr(complex(text))
        case "bytes":
            return repr(bytes.fromhex(text))
        case "bytearray":
            return repr(bytearray.fromhex(text))
        case "fraction":
            return f"Fraction({', '.join(map(_whole, text.split()))})"
        case "range":
            return f"range({', '.join(text.split())})"
        case "timedelta":
            return _moment(datetime.timedelta(*map(int, text.split())))
        case "datetime":
            stamp, *zone = text.split()
            return _moment(datetime.datetime.fromisoformat(stamp), *zone[:1])
        case "date":
            return _moment(datetime.date.fromisoformat(text))
        case "time":
            return _moment(datetime.time.fromisoformat(text))
        case "expression" | "default" | "type":
            return text or "..."
    return f"{_CONSTRUCTORS[tag]}({text!r})"


def _collection(tag: str, members: list[Tree], defaults: Defaults) -> str:
    if tag == "dict":
        items = (f"{_spell(key, defaults)}: {_spell(value, defaults)}" for _, key, value in members)
        return "{" + ", ".join(items) + "}"
    inner = ", ".join(_spell(member, defaults) for member in members)
    match tag:
        case "tuple":
            return f"({inner},)" if len(members) == 1 else f"({inner})"
        case "set":
            return f"{{{inner}}}" if members else "set()"
        case "frozenset":
            return f"frozenset([{inner}])"
        case "deque":
            return f"deque([{inner}])"
        case "iterator":
            return f"iter([{inner}])"
        case "endless":
            return f"iter([{inner}, ...])"
    return f"[{inner}]"


def _spell(tree: Tree, defaults: Defaults) -> str:
    if type(tree) is not list:
        return repr(tree)
    tag = tree[0]
    if tag == "trace":
        steps = [_spell(step, defaults) for step in tree[1:]]
        return "\n".join(steps) if any("\n" in step for step in steps) else "; ".join(steps)
    if tag == "step":
        values = {f"_{index}": _spell(value, defaults) for index, value in enumerate(tree[2:])}
        return re.sub(r"(?<![\w.])_\d+\b", lambda found: values.get(found[0], found[0]), tree[1])
    if tag in trees.COLLECTIONS:
        return _collection(tag, tree[1:], defaults)
    if tag in trees.ATOMS or tag in trees.INPUT_ATOMS:
        return _atom(tag, tree[1])
    if tag == "array":
        return f"numpy.array({_collection('list', tree[3:], defaults)}, dtype={tree[1]!r}).reshape({tree[2]})"
    name = tree[1].rpartition(":")[2]
    if tag == "enum":
        return f"{name}({tree[2]})" if tree[2].isdigit() else f"{name}.{tree[2]}"
    if tag == "subclass":
        return f"{name}({_spell(tree[2], defaults)})"
    fields = {field.lstrip("~"): _spell(value, defaults) for field, value in zip(tree[2], tree[3:], strict=True)}
    usual = defaults.get(name, {})
    return f"{name}({', '.join(f'{field}={text}' for field, text in fields.items() if usual.get(field) != text)})"
