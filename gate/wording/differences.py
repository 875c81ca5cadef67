"""Shortens two long texts or values so that what sets them apart stays in view."""

import os

from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree
from gate.sandbox.spelling import spell
from gate.sandbox.values import Value, kind_of, same

_OPENING = 30
_BEFORE = 20
_PART_CHARS = 60
_SEQUENCES = frozenset({"list", "tuple", "deque", "iterator", "endless"})


def contrast(first: str, second: str, limit: int) -> tuple[str, str]:
    """Each text in about `limit` characters: its opening, and the stretch where the two first differ."""
    start = len(os.path.commonprefix([first, second])) - _BEFORE  # noqa: RUF071 - by characters is what is meant
    if max(len(first), len(second)) > limit and start > _OPENING + _BEFORE:
        first, second = (f"{text[:_OPENING]}...{text[start:]}" for text in (first, second))
    return cut(first, limit), cut(second, limit)


def cut(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[:limit] + "..."


def difference(first: Value, second: Value) -> tuple[str, str] | None:
    """A place inside two values at which they differ, as a phrase for each, such as `[17]['total'] is 5`."""
    one, other, path = first.tree, second.tree, ""
    while (parts := _parts(one)) is not None and (others := _parts(other)) is not None:
        step = next((step for step in {**parts, **others} if not _equal(parts, others, step)), None)
        if step is None:
            break
        if step not in parts or step not in others:
            return _phrase(path + step, parts, step), _phrase(path + step, others, step)
        one, other, path = parts[step], others[step], path + step
    if type(one) is str and type(other) is str:
        at = len(os.path.commonprefix([one, other]))  # noqa: RUF071
        one, other, path = one[at:], other[at:], f"{path}[{at}:]"
    elif kind_of(one) in trees.UNORDERED and kind_of(other) in trees.UNORDERED:
        one, other = (["set", *(m for m in own[1:] if m not in rest[1:])] for own, rest in ((one, other), (other, one)))
        path = f"the unshared part of {path or 'the set'}"
    return (f"{path} is {_short(one)}", f"{path} is {_short(other)}") if path else None


def _parts(tree: Tree) -> dict[str, Tree] | None:
    """The members of a container, by the subscript or attribute that leads to each."""
    kind = kind_of(tree)
    if kind in _SEQUENCES:
        return {f"[{index}]": member for index, member in enumerate(tree[1:])}
    if kind == "dict":
        return {f"[{_short(key)}]": member for _, key, member in tree[1:]}
    if kind in trees.RECORDS:
        return {f".{name}": member for name, member in zip(tree[2], tree[3:], strict=True) if name[:1] != "~"}
    return _parts(tree[2]) if kind == "subclass" else None


def _equal(parts: dict[str, Tree], others: dict[str, Tree], step: str) -> bool:
    return step in parts and step in others and same(Value.of(parts[step]), Value.of(others[step]))


def _phrase(path: str, parts: dict[str, Tree], step: str) -> str:
    return f"{path} is {_short(parts[step])}" if step in parts else f"{path} is missing"


def _short(tree: Tree) -> str:
    return cut(spell(Value.of(tree)), _PART_CHARS)
