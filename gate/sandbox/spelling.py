"""Spells a value as the Python expression that builds it, for counterexamples and tests."""

import datetime

from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree
from gate.sandbox.values import Value

_DECIMAL_BITS = 10_000
_CONSTRUCTORS = {
    "decimal": "decimal.Decimal",
    "date": "datetime.date.fromisoformat",
    "time": "datetime.time.fromisoformat",
    "uuid": "uuid.UUID",
    "path": "pathlib.Path",
    "purepath": "pathlib.PurePosixPath",
}


def spell(value: Value) -> str:
    return _spell(value.tree)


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
            return f"fractions.Fraction({', '.join(map(_whole, text.split()))})"
        case "range":
            return f"range({', '.join(text.split())})"
        case "timedelta":
            return f"datetime.timedelta({', '.join(text.split())})"
        case "datetime":
            return repr(datetime.datetime.fromisoformat(text.split()[0]))
        case "expression" | "default" | "type":
            return text or "..."
    return f"{_CONSTRUCTORS[tag]}({text!r})"


def _collection(tag: str, members: list[Tree]) -> str:
    if tag == "dict":
        return "{" + ", ".join(f"{_spell(key)}: {_spell(value)}" for _, key, value in members) + "}"
    inner = ", ".join(map(_spell, members))
    match tag:
        case "tuple":
            return f"({inner},)" if len(members) == 1 else f"({inner})"
        case "set":
            return f"{{{inner}}}" if members else "set()"
        case "frozenset":
            return f"frozenset([{inner}])"
        case "deque":
            return f"collections.deque([{inner}])"
        case "iterator":
            return f"iter([{inner}])"
        case "endless":
            return f"iter([{inner}, ...])"
    return f"[{inner}]"


def _spell(tree: Tree) -> str:
    if type(tree) is not list:
        return repr(tree)
    tag = tree[0]
    if tag in trees.COLLECTIONS:
        return _collection(tag, tree[1:])
    if tag in trees.ATOMS or tag in trees.INPUT_ATOMS:
        return _atom(tag, tree[1])
    if tag == "array":
        return f"numpy.array({_collection('list', tree[3:])}, dtype={tree[1]!r}).reshape({tree[2]})"
    name = tree[1].removeprefix("collections:") if tree[1].startswith("collections:") else ""
    name = f"collections.{name}" if name else tree[1].rpartition(":")[2]
    if tag == "enum":
        return f"{name}({tree[2]})" if tree[2].isdigit() else f"{name}.{tree[2]}"
    if tag == "subclass":
        return f"{name}({_spell(tree[2])})"
    fields = (f"{field.lstrip('~')}={_spell(value)}" for field, value in zip(tree[2], tree[3:], strict=True))
    return f"{name}({', '.join(fields)})"
