"""The JSON trees that stand for Python values, and the canonical form by which they compare.

`None`, booleans, strings and integers below 2**63 stand for themselves. Anything else is a list that starts with a tag:

    [atom, text]                            ["float", "0.5"], ["date", "2024-02-29"]
    [collection, *members]                  a dict's members are its items, as tuples
    [record, class, field names, *values]   a name that starts with "~" takes no part in comparisons
    ["enum", class, name or flag bits]
    ["subclass", class, base value]
    ["array", dtype, shape, *elements]

Only inputs may hold ["expression", source], for a value with no encoding such as a lambda, and ["default", ""], for
an argument that is left out, and ["trace", *steps], which `traces.py` describes.
"""

import base64
import datetime
import decimal
import hashlib
import json
from typing import Any

Tree = Any

MAX_DEPTH = 100
MAX_NODES = 100_000
MAX_TEXT = 1_000_000
MAX_MEMBERS = 50_000
WHOLE_SET = 64
SMALL_INT = 2**63

ATOMS = frozenset(
    {"int", "float", "complex", "bytes", "bytearray", "decimal", "fraction", "range", "type"}
    | {"date", "time", "datetime", "timedelta", "uuid", "path", "purepath"}
)
INPUT_ATOMS = frozenset({"expression", "default"})
INPUT_TAGS = INPUT_ATOMS | {"trace", "step"}
UNORDERED = frozenset({"set", "frozenset", "dict"})
COLLECTIONS = UNORDERED | {"list", "tuple", "deque", "iterator", "endless", "trace"}
RECORDS = frozenset({"record", "namedtuple", "object"})

_EQUAL_KINDS = {"frozenset": "set", "iterator": "list", "bytearray": "bytes", "purepath": "path"}
dump = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def integer(number: int) -> Tree:
    return number if -SMALL_INT < number < SMALL_INT else ["int", hex(number)]


def first_child(tree: Tree) -> int:
    """The index at which a tagged tree's subtrees start."""
    tag = tree[0]
    if tag in COLLECTIONS:
        return 1
    if tag in RECORDS or tag == "array":
        return 3
    return 2 if tag in ("subclass", "step") else len(tree)


def canonical(tree: Tree) -> Tree:
    """One spelling for all values that Python's `==` calls equal, except that `True` is not 1 and NaN is NaN."""
    if type(tree) is not list:
        return tree
    tag: str = _EQUAL_KINDS.get(tree[0]) or tree[0]
    if tag in COLLECTIONS:
        members = [canonical(member) if type(member) is list else member for member in tree[1:]]
        return [tag, *(sorted(members, key=dump) if tag in UNORDERED else members)]
    if tag == "namedtuple":
        return ["tuple", *map(canonical, tree[3:])]
    if tag in RECORDS:
        fields = sorted(
            ((name, value) for name, value in zip(tree[2], tree[3:], strict=True) if not name.startswith("~")),
            key=lambda field: field[0],
        )
        return [tag, tree[1], [name for name, _ in fields], *(canonical(value) for _, value in fields)]
    if tag == "array":
        return [tag, "", tree[2], *map(canonical, tree[3:])]
    if tag == "step":
        return [tag, tree[1], *map(canonical, tree[2:])]
    if tag == "subclass":
        return canonical(tree[2])
    return tree if tag == "enum" else _canonical_atom(tag, tree[1])


def _canonical_atom(tag: str, text: str) -> Tree:
    if tag == "float" and float(text).is_integer():
        return integer(int(float(text)))
    if tag == "decimal" and (number := decimal.Decimal(text)).is_finite():
        exact = decimal.Context(prec=len(text), Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
        return [tag, str(number.normalize(exact)) if number else "0"]
    if tag == "datetime":
        moment = datetime.datetime.fromisoformat(text.split()[0])
        if moment.tzinfo and datetime.MINYEAR < moment.year < datetime.MAXYEAR:
            return [tag, moment.astimezone(datetime.timezone.utc).isoformat()]
    return [tag, text]


def digest(key: str) -> str:
    """Twelve characters that stand for a member of a set too large to send."""
    return base64.b64encode(hashlib.blake2b(key.encode(), digest_size=9).digest()).decode()
