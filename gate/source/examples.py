"""The `>>>` examples of a docstring."""

import ast
import doctest
import re
from dataclasses import dataclass

from gate.source.functions import Function
from gate.source.module import dotted, try_parse

MAX_EXAMPLES = 50


@dataclass(frozen=True)
class Example:
    """One step of a docstring's session.

    Attributes:
        want: The text that the author expects it to show.
        expected: An expression for that value, if the text is one.
        raises: The name of the exception that the author expects instead.
        arguments: The argument tuple, if the step is a plain call of the function.
        mentions: The step uses the function, rather than preparing for it.
    """

    source: str
    want: str
    expected: str | None
    raises: str | None
    arguments: str | None
    mentions: bool


def argument_tuple(node: ast.expr, function: Function) -> str | None:
    """The input that a call of `function` stands for, with keywords put in their places."""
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
    for parameter in function.parameters[len(texts) :]:
        if keywords:
            texts.append(keywords.pop(parameter.name, parameter.default))
    if keywords or "" in texts:
        return None
    return "(" + ", ".join(texts) + (",)" if len(texts) == 1 else ")")


def _expression(text: str) -> ast.expr | None:
    match try_parse(text.strip()):
        case ast.Module([ast.Expr(value)]):
            return value
    return None


def _example(step: doctest.Example, function: Function) -> Example:
    source, want = step.source.strip(), step.want.strip()
    node = _expression(source)
    match node:
        case ast.Compare(left, [ast.Eq()], [right]) if want in ("", "True") and argument_tuple(left, function):
            node, source, want = left, ast.unparse(left), ast.unparse(right)
    match node:
        case ast.Call(ast.Name("list"), [inner], []) if argument_tuple(inner, function):
            lazy = re.match(r"(\w+\.)*(Itera|Generator|list|List)", function.returns)
            node = inner if lazy or function.is_generator else None
    raises = re.match(r"[\w.]+", step.exc_msg or "")
    # Prose often follows an example with no blank line between them.
    expected = next((text for text in (want, want.partition("\n")[0]) if _expression(text)), None)
    return Example(
        source=source,
        want=want,
        expected=None if raises or doctest.ELLIPSIS_MARKER in want else expected,
        raises=raises[0].rpartition(".")[2] if raises else None,
        arguments=argument_tuple(node, function) if node else None,
        mentions=bool(re.search(rf"\b{re.escape(function.node.name)}\b", source)),
    )


def examples_of(function: Function) -> list[Example]:
    try:
        steps = doctest.DocTestParser().get_examples(function.docstring)
    except ValueError:  # Uneven indentation, which is no reason to ignore what the author wrote.
        try:
            steps = doctest.DocTestParser().get_examples(re.sub(r"(?m)^[ \t]+", "", function.docstring))
        except ValueError:
            return []
    usable = [step for step in steps if not step.options.get(doctest.SKIP) and try_parse(step.source)]
    return [_example(step, function) for step in usable[:MAX_EXAMPLES]]


def shows(want: str, shown: str) -> bool:
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(want + "\n" if want else "", shown, flags)
