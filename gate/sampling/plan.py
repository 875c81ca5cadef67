"""Chooses the views to try. The model advises; the signature and the test inputs have the last word."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gate.case import Invert, Traits
from gate.sampling.problems import Problem, Signature, Slot
from gate.source import docstrings
from gate.source.functions import Function, outer_type
from gate.source.module import try_parse

Row = Sequence[ast.expr]
_ANNOTATED_KINDS = {"List": "list", "Sequence": "list", "Tuple": "tuple", "Callable": "function"}
_EASE = ("int", "float", "str", "", "list", "tuple", "bool")


@dataclass(frozen=True)
class Plan:
    """`construction` is a view for a written body alone, should the first of the `problems` yield nothing."""

    traits: Traits
    problems: list[Problem]
    construction: Problem | None = None


def _members(node: ast.expr) -> Row:
    return node.elts if isinstance(node, ast.List | ast.Tuple) else ()


def _rows(inputs: Sequence[str]) -> list[Row]:
    trees = (try_parse(text) for text in inputs)
    return [_members(tree.body[0].value) for tree in trees if tree and isinstance(tree.body[0], ast.Expr)]


def _literal_kind(node: ast.expr) -> str:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    if isinstance(node, ast.Constant):
        return type(node.value).__name__
    return {ast.List: "list", ast.Tuple: "tuple", ast.Lambda: "function"}.get(type(node), "")


def _kind(slot: Slot, column: Row) -> str:
    outer = outer_type(slot.annotation)
    if (kind := _ANNOTATED_KINDS.get(outer, outer)) in (*_EASE, "function") and kind:
        return kind
    seen = [_literal_kind(node) for node in column]
    return max(seen, key=seen.count, default="")


def _length(node: ast.expr) -> int | None:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return len(node.value)
    return len(node.elts) if isinstance(node, ast.List | ast.Tuple) else None


def _redundant_length(signature: Signature, rows: list[Row], named: object) -> tuple[int, int] | None:
    for param, slot in enumerate(signature.slots):
        for of in range(len(signature.slots)):
            pairs = [
                (getattr(row[param], "value", None), _length(row[of])) for row in rows if len(row) > max(param, of)
            ]
            matching = [length for count, length in pairs if length is not None and count == length]
            advised = slot.name == named and 4 * len(matching) > 3 * len(pairs)
            if param != of and (advised or (len(matching) == len(pairs) and len(set(matching)) >= 3)):
                return param, of
    return None


def _shapes(function: Function, rows: list[Row], advice: Mapping[str, object]) -> list[tuple[Signature, list[Row]]]:
    """The reshaped signatures to try, each with the test inputs in its terms."""
    signature = Signature.of(function)
    if length := _redundant_length(signature, rows, advice.get("length")):
        signature = signature.without_length(*length)
        rows = [[node for index, node in enumerate(row) if index != length[0]] for row in rows]
    shapes = [(signature, rows)]
    column = [row[0] for row in rows if row]
    gives_list = signature.returns.lower().startswith("list") or not signature.returns
    takes_list = len(signature.slots) == 1 and _kind(signature.slots[0], column) == "list"
    if advice.get("itemwise") is True and takes_list and gives_list:
        shapes.insert(0, (signature.streamed(), [[member] for node in column for member in _members(node)]))
    return [_unpacked(*shape) for shape in shapes]


def _unpacked(signature: Signature, rows: list[Row]) -> tuple[Signature, list[Row]]:
    sizes = {len(row[0].elts) if isinstance(row[0], ast.Tuple) else 0 for row in rows if row}
    if len(signature.slots) == 1 and len(sizes) == 1 and min(sizes) > 1 and "..." not in signature.slots[0].annotation:
        return signature.unpacked(min(sizes)), [_members(row[0]) for row in rows if row]
    return signature, rows


def _inversions(signature: Signature, rows: list[Row], advice: Mapping[str, object]) -> list[Invert]:
    """What an inverse could compute, the likeliest to work first."""
    kinds = [_kind(slot, [row[i] for row in rows if len(row) > i]) for i, slot in enumerate(signature.slots)]
    order = sorted(
        (index for index, kind in enumerate(kinds) if kind != "function"),
        key=lambda index: (
            kinds[index] == "bool",
            signature.slots[index].name != advice.get("parameter"),
            _EASE.index(kinds[index]) if kinds[index] in _EASE else _EASE.index(""),
        ),
    )
    ending = advice.get("ending")
    suffix = min(ending, 3) if type(ending) is int and ending > 0 else 0
    # A number or a flag cannot hold a whole list, so only an ending can be worked out from it.
    scalar = signature.returns in ("int", "float", "bool")
    choices: list[list[Invert]] = []
    for index in order:
        whole, endings = Invert(param=index), [Invert(param=index, suffix=(suffix or 1) + more) for more in (0, 1)]
        if kinds[index] not in ("list", "str"):
            choices.append([whole])
        elif (scalar and kinds[index] == "list") or ((suffix or scalar) and advice.get("one_to_one") is not True):
            choices.append([*endings, whole])
        else:
            choices.append([whole, *endings])
    ranked = [choice[rank] for rank in range(3) for choice in choices if rank < len(choice)]
    can_ask_for_all = len(order) == len(kinds) > 1
    return [*ranked, Invert(param=None)] if can_ask_for_all else ranked


def make_plan(function: Function, inputs: Sequence[str], advice: Mapping[str, object]) -> Plan:
    several = advice.get("several_answers") is True or docstrings.allows_several_answers(function.docstring)
    by_shape = []
    for signature, rows in _shapes(function, _rows(inputs), advice):
        inversions = _inversions(signature, rows, advice)
        problems = [Problem("enum-sinv" if several else "fwd-sinv", signature, invert) for invert in inversions]
        if problems and not several and (advice.get("one_to_one") is True or len(problems) == 1):
            problems.insert(1, Problem("fwd-inv", signature, inversions[0]))
        by_shape.append(problems)
    # The model may be wrong that items are independent, so the plain shape gets the third try at the latest.
    ordered = [*by_shape[0][:2], *(p for problems in by_shape[1:] for p in problems[:1]), *by_shape[0][2:]]
    traits = Traits(exact=not several, optimisation=advice.get("optimisation") is True)
    ordered += [problem for problems in by_shape[1:] for problem in problems[1:]]
    if several or function.changes:  # A constructed case has one result, which is what the call returns.
        return Plan(traits, ordered)
    construction = Problem("fwd-gen", Signature.of(function), Invert(param=None))
    return Plan(traits, [construction, *ordered]) if function.returns == "bool" else Plan(traits, ordered, construction)
