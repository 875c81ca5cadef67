"""The `>>>` examples of a docstring."""

import ast
import builtins
import dataclasses
import doctest
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass

from gate.source.directives import steps_of
from gate.source.functions import Function
from gate.source.module import dotted, last_name, try_parse, used_names
from gate.source.nodes import walk
from gate.source.outputs import KNOWN_FLAGS

MAX_EXAMPLES = 50
_REMARK = re.compile(
    r"#.*\b(var(y|ies)|random|uninitiali[sz]ed|approx\w*|roughly|about|rounded|e\.g|for (example|instance)"
    r"|something like|illustrat\w+|pseudo\w*|hypothetical|(any|some) order|or similar)\b",
    re.IGNORECASE,
)
_EXCEPTION_NAME = r"[\w.]*(Error|Exception|StopIteration)\b"
_EXCEPTION_ALONE = re.compile(rf"(?m)^([Rr]aises:? |[Tt]hrows )?{_EXCEPTION_NAME}")
_EXCEPTION_IN_COMMENT = re.compile(rf"#.*\b([Rr]aises?|[Tt]hrows?) (an? )?{_EXCEPTION_NAME}")


@dataclass(frozen=True)
class Example:
    """One step of a docstring's session.

    Attributes:
        want: The text that the author expects it to show.
        expected: An expression for that value, if the text is one.
        raises: The name of the exception that the author expects instead.
        arguments: The argument tuple, if the step is a plain call of the function.
        mentions: The step uses the function, rather than preparing for it.
        names: The names that it uses or binds.
        only_calls: It is a plain call of the function, and so prepares nothing for later steps.
        binds: A program that fails it is wrong. An illustration does not bind, nor does a step after a broken one.
    """

    source: str
    want: str
    expected: str | None
    raises: str | None
    arguments: str | None
    mentions: bool
    names: frozenset[str] = frozenset()
    only_calls: bool = False
    binds: bool = True
    flags: frozenset[str] = frozenset()


def argument_tuple(node: ast.expr, function: Function) -> str | None:
    """The input that a call of `function` stands for, with keywords put in their places."""
    if function.shape == "traced":
        return None
    if function.is_property and isinstance(node, ast.Attribute) and node.attr == function.node.name:
        return f"({ast.unparse(node.value)},)"
    if not isinstance(node, ast.Call) or getattr(node.func, "attr", dotted(node.func)) != function.node.name:
        return None
    given = list(node.args)
    if function.takes_instance and isinstance(node.func, ast.Attribute) and dotted(node.func) != function.name:
        given.insert(0, node.func.value)
    if any(isinstance(argument, ast.Starred) for argument in given):
        return None
    texts = [ast.unparse(argument) for argument in given]
    keywords = {keyword.arg: ast.unparse(keyword.value) for keyword in node.keywords}
    if function.shape == "packed":
        return _packed_tuple(texts, keywords, function)
    for parameter in function.parameters[len(texts) :]:
        if keywords:
            texts.append(keywords.pop(parameter.name, parameter.default))
    if keywords or "" in texts:
        return None
    return "(" + ", ".join(texts) + (",)" if len(texts) == 1 else ")")


def _packed_tuple(texts: list[str], keywords: dict[str | None, str], function: Function) -> str | None:
    node, parts = function.node.args, []
    for parameter in function.parameters:
        if node.vararg and parameter.name == node.vararg.arg:
            parts.append(f"[{', '.join(texts)}]")
            texts = []
        elif node.kwarg and parameter.name == node.kwarg.arg and None not in keywords:
            parts.append("{" + ", ".join(f"{name!r}: {text}" for name, text in keywords.items()) + "}")
            keywords = {}
        else:
            parts.append(texts.pop(0) if texts else keywords.pop(parameter.name, parameter.default))
    return None if texts or keywords or "" in parts else "(" + "".join(f"{part}, " for part in parts).strip() + ")"


def _expression(text: str) -> ast.expr | None:
    match try_parse(text.strip()):
        case ast.Module([ast.Expr(value)]):
            return value
    return None


def _is_illustration(source: str, want: str, tree: ast.Module, function: Function) -> bool:
    """Whether the example is to be read and not run: `f(...)`, `f(int)`, `f(x)  # may vary`, `int` as a result."""
    if _REMARK.search(f"{source}\n{want}") or want.count("Traceback") > 1:
        return True
    if isinstance(getattr(builtins, want, None), type) and "print" not in source:
        return True
    slices = {id(part) for node in walk(tree) if isinstance(node, ast.Subscript) for part in walk(node.slice)}
    bodies = {id(node.value) for node in walk(tree) if isinstance(node, ast.Expr)}
    types = {parameter.annotation for parameter in function.parameters}
    for node in walk(tree):
        if isinstance(node, ast.Constant) and node.value is Ellipsis and id(node) not in slices | bodies:
            return True
        arguments = node.args if isinstance(node, ast.Call) and last_name(node) == function.node.name else []
        if types & set(map(ast.unparse, arguments)):
            return True
    return False


def _example(step: doctest.Example, tree: ast.Module, function: Function) -> Example:
    source, want = step.source.strip(), step.want.strip()
    illustration = _is_illustration(source, want, tree, function)
    node = _expression(source)
    match node:
        case ast.Compare(left, [ast.Eq()], [right]) if want in ("", "True") and argument_tuple(left, function):
            node, source, want = left, ast.unparse(left), ast.unparse(right)
    match node:
        case ast.Call(ast.Name("list"), [inner], []) if argument_tuple(inner, function):
            lazy = re.match(r"(\w+\.)*(Itera|Generator|list|List)", function.returns)
            node = inner if lazy or function.is_generator else None
    raises = re.match(r"[\w.]+", step.exc_msg or "")
    if raises is None and (raises := _EXCEPTION_ALONE.search(want) or _EXCEPTION_IN_COMMENT.search(source)):
        illustration = True
    # Prose often follows an example with no blank line between them.
    expected = next((text for text in (want, want.partition("\n")[0]) if _expression(text)), None)
    arguments = argument_tuple(node, function) if node else None
    return Example(
        source=source,
        want=want,
        expected=None if raises or doctest.ELLIPSIS_MARKER in want else expected,
        raises=re.split(r"[.\s]", raises[0])[-1] if raises else None,
        arguments=None if illustration else arguments,
        mentions=bool(re.search(rf"\b{re.escape(function.node.name)}\b", source)),
        names=frozenset(used_names(tree)),
        only_calls=arguments is not None,
        binds=not illustration and not (raises and "..." in raises[0]),
    )


def examples_of(function: Function, flags: Collection[str] = ()) -> list[Example]:
    """The examples that a runner would run. `flags` are those of its settings."""
    # A flag that a plugin adds for the whole project most often allows for rounding.
    general = frozenset(flag if flag in KNOWN_FLAGS or flag == "SKIP" else "NUMBER" for flag in flags)
    examples: list[Example] = []
    unbroken = True
    for step in itertools.islice(steps_of(function, general), 4 * MAX_EXAMPLES):
        tree = try_parse(step.parsed.source) if step.parsed else None
        if step.skipped:
            unbroken &= bool(step.parsed and step.parsed.want)  # With no output, it prepares for later steps.
        elif step.parsed is None or tree is None:
            unbroken = False
        else:
            example = _example(step.parsed, tree, function)
            binds = example.binds and unbroken and step.flags <= KNOWN_FLAGS
            examples.append(dataclasses.replace(example, flags=step.flags, binds=binds))
            unbroken &= example.binds or example.only_calls or bool(example.want)
    return examples[:MAX_EXAMPLES]
