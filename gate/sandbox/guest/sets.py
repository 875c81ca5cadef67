"""Describes the set that a witness returned: in full if it is small, else by some members and a digest of each."""

import marshal
from collections.abc import Callable
from json.encoder import encode_basestring_ascii
from typing import Any

from .trees import MAX_DEPTH, MAX_TEXT, SMALL_INT, WHOLE_SET, Tree, digest, key_of

_CONSTANTS = {None: "null", True: "true", False: "false"}
_LONGEST_PLAIN_KEY = 8 * MAX_DEPTH  # A longer one might be past a limit, which only the encoder checks.
REMEMBERED_SETS = 64
_described: dict[tuple[bytes, bool], list[Any]] = {}


class _NotPlain(Exception):
    pass


def plain_key(value: Any) -> str:
    """`key_of` the value's tree, several times as fast, for nested lists, tuples and dicts of strings and integers."""
    kind = type(value)
    if kind is list or kind is tuple:
        key = '["list"' if kind is list else '["tuple"'
        for member in value:  # The commonest members are spared a call.
            key += f",{member}" if type(member) is int and abs(member) < SMALL_INT else "," + plain_key(member)
        return key + "]"
    if kind is str:
        return encode_basestring_ascii(value)
    if kind is int and abs(value) < SMALL_INT:
        return str(value)
    if kind is dict:
        items = [f'["tuple",{plain_key(key)},{plain_key(member)}]' for key, member in value.items()]
        return ",".join(['["dict"', *sorted(items)]) + "]"
    if kind is bool or value is None:
        return _CONSTANTS[value]
    raise _NotPlain


def _by_plain_key(values: list[Any]) -> dict[str, Any] | None:
    try:
        members = dict(zip(map(plain_key, values), values, strict=True))
    except (_NotPlain, RecursionError):
        return None
    return members if max(map(len, members), default=0) <= _LONGEST_PLAIN_KEY else None


def describe(values: list[Any], whole: bool, encode: Callable[[Any], Tree]) -> list[Any]:
    """`whole` says that the witness left no member out.

    A witness often lists the same large set for many outputs, so the last few of plain values are described once.
    """
    if len(values) <= WHOLE_SET:
        return _describe(values, _by_plain_key(values), whole, encode)
    try:
        content = marshal.dumps(values, 2), whole  # This version writes equal plain values alike.
    except ValueError:
        return _describe(values, None, whole, encode)
    if content in _described:
        return _described[content]
    plain = _by_plain_key(values)
    description = _describe(values, plain, whole, encode)
    if plain is not None and len(content[0]) <= MAX_TEXT:
        if len(_described) >= REMEMBERED_SETS:
            _described.clear()
        _described[content] = description
    return description


def _describe(values: list[Any], plain: dict[str, Any] | None, whole: bool, encode: Callable[[Any], Tree]) -> list[Any]:
    members = plain if plain is not None else {key_of(tree): tree for tree in map(encode, values)}
    keys = sorted(sorted(members), key=len)
    floats = plain is None and any('["float",' in key for key in keys)
    shown, digests = keys, ""
    if len(keys) > (16 * WHOLE_SET if floats else WHOLE_SET):
        shown, digests = keys[:8] + keys[8 :: len(keys) // 24] + keys[-1:], " ".join(map(digest, keys))
        whole = whole and not floats  # Digests know no tolerance, so a float that is missing from them proves nothing.
    return ["set", whole, [members[key] if plain is None else encode(members[key]) for key in shown], digests]
