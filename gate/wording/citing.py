"""Writes calls, outcomes and tests the way a reader would type them."""

import ast
import re
from collections.abc import Sequence

from gate.result import Counterexample
from gate.running import Miss
from gate.sandbox.guest.loader import module_name
from gate.sandbox.outcome import Outcome
from gate.sandbox.spelling import ORIGINS, Defaults, is_default, spell
from gate.sandbox.values import Arguments, Value
from gate.source.functions import Function
from gate.source.module import try_parse, used_names
from gate.source.project import Import
from gate.wording.differences import contrast, cut, difference

SHOWN_CHARS = 300
COMPARED_CHARS = 120
TEST_CHARS = 4000
_LIBRARIES = ("asyncio", "numpy", "pytest", "contextlib")


def brief(text: str) -> str:
    return cut(text, SHOWN_CHARS)


def _field_defaults(function: Function) -> Defaults:
    classes = (node for nodes in function.module.bindings.values() if isinstance(node := nodes[-1], ast.ClassDef))
    return {
        node.name: {
            ast.unparse(field.target): ast.unparse(field.value)
            for field in node.body
            if isinstance(field, ast.AnnAssign) and field.value
        }
        for node in classes
    }


def _is_left_out(function: Function, index: int, value: Value) -> bool:
    default = function.parameters[index].default if index < len(function.parameters) else ""
    match function.module.bindings.get(default):
        case [ast.Assign(value=constant) | ast.AnnAssign(value=ast.expr() as constant)]:
            default = ast.unparse(constant)
    return is_default(value, default)


def call_text(function: Function, call: Arguments, names: dict[int, str] | None = None) -> str:
    """A call as source, without the arguments that are at their defaults. `names` has variables for some of them."""
    names, defaults = names or {}, _field_defaults(function)
    if function.shape == "packed":
        return _packed_call(function, call, names)
    shown = [i for i, value in enumerate(call) if i in names or not _is_left_out(function, i, value)]
    nameless = {argument.arg for argument in function.node.args.posonlyargs}
    keyword_only = {argument.arg for argument in function.node.args.kwonlyargs}
    called = [_name(function, index) for index in range(len(call))]
    parts: list[str] = []
    for index, value in enumerate(call):
        text = names.get(index) or spell(value, defaults)
        if any(
            called[later] in nameless for later in shown if later >= index
        ):  # A later positional argument follows, so this one cannot be left out.
            parts.append(function.parameters[index].default if value.kind == "default" else text)
        elif index in shown:
            by_name = called[index] in keyword_only or len(parts) < index
            parts.append(f"{called[index]}={text}" if by_name else text)
    return function.called_with(parts)


def _packed_call(function: Function, call: Arguments, names: dict[int, str]) -> str:
    """`f(1, 2, k=3)`, and not `f(*[1, 2], **{'k': 3})`."""
    node = function.node.args
    parts: list[str] = []
    keyword_only = {argument.arg for argument in node.kwonlyargs}
    for index, (parameter, value) in enumerate(zip(function.parameters, call, strict=False)):
        text = names.get(index) or (parameter.default if value.kind == "default" else spell(value))
        if node.vararg and parameter.name == node.vararg.arg:
            parts += map(spell, value.members()) if value.kind == "list" and index not in names else [f"*{text}"]
        elif node.kwarg and parameter.name == node.kwarg.arg:
            items = [item.members() for item in value.members()] if value.kind == "dict" else []
            are_names = all(key.kind == "str" and key.tree.isidentifier() for key, _ in items) and index not in names
            parts += [f"{key.tree}={spell(member)}" for key, member in items] if are_names else [f"**{text}"]
        elif parameter.name not in keyword_only:
            parts.append(text)
        elif not _is_left_out(function, index, value):
            parts.append(f"{parameter.name}={text}")
    return Function.called_with(function, parts)


def _name(function: Function, index: int) -> str:
    if index < 0:
        return "the result"
    return function.parameters[index].name if index < len(function.parameters) else f"argument_{index + 1}"


def _listed(value: Value, defaults: Defaults | None = None) -> str:
    """A value, with an iterator as the list of its items."""
    return re.sub(r"^iter\((.*)\)$", r"\1", spell(value, defaults))


def _behaviour(function: Function, outcome: Outcome, other: Outcome | None = None) -> str:
    """What a call did, in full. An argument that only the `other` call changed is said to be unchanged."""
    if outcome.value is None:
        if outcome.errors:
            return f"raises {outcome.errors[0]}: {outcome.text}" if outcome.text else f"raises {outcome.errors[0]}"
        return f"gives no result: {outcome.text}"
    defaults = _field_defaults(function)
    value = _listed(outcome.value, defaults)
    if function.changes:
        return f"leaves {', '.join(_name(function, index) for index in function.changes)} as {value}"
    own = dict(outcome.changed)
    parts = [f"yields {value}" if outcome.value.kind in ("iterator", "endless") else f"returns {value}"]
    parts += [f"changes {_name(function, index)} to {spell(after, defaults)}" for index, after in own.items()]
    parts += [f"leaves {_name(function, i)} unchanged" for i, _ in (other.changed if other else ()) if i not in own]
    return " and ".join(parts)


def outcome_text(function: Function, outcome: Outcome) -> str:
    return brief(_behaviour(function, outcome))


def side_by_side(function: Function, first: Outcome, second: Outcome, limit: int = COMPARED_CHARS) -> tuple[str, str]:
    """What two calls did. Where that is long, each text shows and names the place at which they differ."""
    whole = _behaviour(function, first, second), _behaviour(function, second, first)
    if first.value is None or second.value is None or first.changed or second.changed:
        return contrast(*whole, max(limit, SHOWN_CHARS))
    texts = contrast(*whole, limit)
    if texts != whole and (place := difference(first.value, second.value)):
        return f"{texts[0]}, where {place[0]}", f"{texts[1]}, where {place[1]}"
    return texts


def test_of(
    function: Function, module: str, call: Arguments, actual: Outcome, expected: Outcome, allowed: Sequence[Value] = ()
) -> str | None:
    """A pytest test that a body passes if it does what is `expected`, or gives one of the `allowed` answers."""
    if function.shape == "traced":
        *history, last = (spell(step) for step in call[0].members())
        lines = [line for step in history for line in step.split("\n")]
        return _test(function, module, [*lines, *_assertion(function, last, {}, expected, allowed)])
    changed = sorted({index for index, _ in (*actual.changed, *expected.changed) if index < len(call)})
    names = {index: _name(function, index) for index in (*function.changes, *changed) if 0 <= index < len(call)}
    lines = [f"{name} = {spell(call[index])}" for index, name in names.items()]
    lines += _assertion(function, call_text(function, call, names), names, expected, allowed)
    lines += [f"assert {names[i]} == {spell(dict(expected.changed).get(i, call[i]))}" for i in changed]
    return _test(function, module, lines)


def _assertion(
    function: Function, result: str, names: dict[int, str], outcome: Outcome, allowed: Sequence[Value]
) -> list[str]:
    lines = []
    if function.is_async and function.is_generator:
        lines += ["async def collect():", f"    return [item async for item in {result}]"]
        result = "collect()"
    if function.is_async:
        result = f"asyncio.run({result})"
    expected = outcome.value
    if function.is_generator or (expected is not None and expected.kind == "iterator"):
        result = f"list({result})"
    if expected is None:
        return [*lines, f"with pytest.raises({outcome.errors[0]}):", f"    {result}"]
    if function.changes:
        lines.append(f"result = {result}" if -1 in function.changes else result)
        parts = [names.get(index, "result") for index in function.changes]
        result = parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    if allowed:
        return [*lines, f"assert {result} in [{', '.join(map(_listed, allowed))}]"]
    text = _listed(expected)
    flat = expected.count("[") == expected.count('["float"') + (1 if expected.kind in ("list", "tuple") else 0)
    if expected.kind == "array" or (expected.inexact and flat):
        text = f"pytest.approx({text}, nan_ok=True)" if "nan" in expected else f"pytest.approx({text})"
    return [*lines, f"assert {result} {'is' if expected.kind in ('bool', 'NoneType') else '=='} {text}"]


def _test(function: Function, module: str, lines: list[str]) -> str | None:
    text = "\n".join([f"def test_{function.node.name.strip('_')}():", *(f"    {line}" for line in lines)])
    if len(text) > TEST_CHARS or (tree := try_parse(text)) is None:
        return None
    used = used_names(tree)
    libraries = [name for name in _LIBRARIES if name in used and (f"{name}." in text)]
    defined = {name for name, nodes in function.module.bindings.items() if not isinstance(nodes[-1], Import)}
    # `date(...)` is the class. In an example's `datetime.date(...)`, the name is whatever the module has.
    standard = sorted(name for name in used & ORIGINS.keys() - defined if f"{name}." not in text or name == "timezone")
    own = sorted(used & function.module.bindings.keys() - {*libraries, *standard})
    modules = sorted({*libraries, *(used & set(ORIGINS.values()) - {*own, *standard})})
    imports = [f"import {name}" for name in modules] + [f"from {ORIGINS[name]} import {name}" for name in standard]
    return "\n".join([*imports, f"from {module_name(module)} import {', '.join(own)}", "", "", text, ""])


def cite_miss(function: Function, module: str, miss: Miss) -> Counterexample:
    example, outcome = miss.example, miss.outcome
    lines = []
    if example.arguments and example.raises:
        lines = [f"with pytest.raises({example.raises}):", f"    {example.source}"]
    elif example.arguments and example.expected:
        lines = [f"assert {example.source} == {example.expected}"]
    shown = f"gives {spell(outcome.value) if outcome.value else outcome.text.strip()}"
    wanted = f"raises {example.raises}" if example.raises else f"gives {example.expected or example.want}"
    actual, expected = contrast(shown, wanted, COMPARED_CHARS)
    return Counterexample(
        call=brief(example.source),
        actual=outcome_text(function, outcome) if outcome.errors else actual,
        expected=expected,
        test=_test(function, module, lines) if lines else None,
        from_example=True,
    )
