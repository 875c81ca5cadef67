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

import binascii
import datetime
import decimal
import json
import re
from typing import Any

try:
    from _blake2 import blake2b  # `hashlib` would also load OpenSSL, which makes every fork slower.
except ImportError:
    from hashlib import blake2b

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

_AS_THEY_ARE = frozenset({"date", "time", "timedelta", "bytes", "enum"})
_EQUAL_KINDS = {"frozenset": "set", "iterator": "list", "bytearray": "bytes", "purepath": "path"}
_OTHER_THAN_SEQUENCES = re.compile(r'\["(?!list"|tuple")')
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)
# `encode` builds the C encoder anew for each call, which takes longer than encoding a small tree.
_IN_C = getattr(json.encoder, "c_make_encoder", None)
_parts = _IN_C and _IN_C(None, _ENCODER.default, json.encoder.encode_basestring_ascii, None, ":", ",", 0, 0, 1)


def dump(tree: Tree) -> str:
    return "".join(_parts(tree, 0)) if _parts else _ENCODER.encode(tree)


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
    if tree[0] in _AS_THEY_ARE:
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
    return _canonical_atom(tag, tree[1])


def is_canonical(text: str) -> bool:
    """A quick test of a dumped tree. It holds for lists and tuples of values that stand for themselves."""
    return _OTHER_THAN_SEQUENCES.search(text) is None


def key_of(tree: Tree) -> str:
    """A text that is equal for equal values."""
    text = dump(tree)
    return text if is_canonical(text) else dump(canonical(tree))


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
    """One word of at most twelve characters that stands for a member of a set too large to send."""
    if len(key) <= 12 and " " not in key:
        return key
    return binascii.b2a_base64(blake2b(key.encode(), digest_size=9).digest(), newline=False).decode()
