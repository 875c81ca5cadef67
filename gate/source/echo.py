"""Recognises an inverse that searches with a forward solution of its own.

Such a witness tries inputs, computes each one's output and keeps those that match. Whatever the wording of its copy,
it makes the mistakes that the model makes on the original problem, so it is one more sample and no witness.
"""

import ast
import builtins
import functools
from collections.abc import Iterator

from gate.source import nodes
from gate.source.module import Definition, last_name, used_names

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SPACES = frozenset(
    {"range", "count", "product", "permutations", "combinations", "combinations_with_replacement", "arange"}
    | {"ascii_letters", "ascii_lowercase", "ascii_uppercase", "digits", "printable"}
)
# Each test below walks the same few subtrees, which nothing alters.
walk = functools.lru_cache(64)(nodes.walk)


def is_echo(tree: ast.Module, entry: str) -> bool:
    functions = {node.name: node for node in walk(tree) if isinstance(node, Definition)}
    main = functions.get(entry)
    parameters = [*main.args.posonlyargs, *main.args.args] if main else []
    if not parameters:
        return False
    outputs = _output_names(tree, functions, {parameters[0].arg})
    spaces = _space_names(tree)
    tested = {name for name, node in functions.items() if name != entry and _compares(node, outputs)}
    for loop, trials in _searches(tree, spaces, outputs):
        trials = _tainted(loop, trials) - outputs
        for node in walk(loop):
            if _matches(node, outputs, trials) or (_helper_call(node, trials) and last_name(node) in tested):
                return True
        if _fills_table(loop, trials) and _looks_up(tree, outputs):
            return True
    return False


def _output_names(tree: ast.Module, functions: dict[str, Definition], names: set[str]) -> set[str]:
    """The parameter that holds the output, and the names that it is unpacked into or passed on under."""
    for _ in range(2):
        for node in walk(tree):
            match node:
                case ast.Assign(targets, value) if _is_output(value, names):
                    names |= used_names(*targets) - _reassigned(tree)
                case ast.Call(ast.Name(callee), arguments) if callee in functions:
                    pairs = zip(functions[callee].args.args, arguments, strict=False)
                    names |= {parameter.arg for parameter, argument in pairs if _is_output(argument, names)}
    return names


def _reassigned(tree: ast.Module) -> set[str]:
    return {name for node in walk(tree) if isinstance(node, ast.AugAssign) for name in used_names(node.target)}


def _is_output(node: ast.expr, names: set[str]) -> bool:
    match node:
        case ast.Name(name):
            return name in names
        case ast.Call(ast.Name("list" | "tuple" | "set" | "sorted" | "str" | "int" | "bool"), [inner]):
            return _is_output(inner, names)
        case ast.Subscript(inner, ast.Constant()):
            return _is_output(inner, names)
    return False


def _is_space(node: ast.expr, spaces: set[str]) -> bool:
    """Whether an iterable is a space of possible inputs, rather than data or a few computed guesses."""
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return any(last_name(part) in spaces for part in walk(node))


def _space_names(tree: ast.Module) -> set[str]:
    spaces = set(_SPACES)
    for node in walk(tree):
        if isinstance(node, ast.Assign) and _is_space(node.value, spaces):
            spaces |= {target.id for target in node.targets if isinstance(target, ast.Name)}
        elif isinstance(node, Definition) and any(isinstance(part, ast.Yield) for part in walk(node)):
            spaces.add(node.name)
    return spaces


def _searches(tree: ast.Module, spaces: set[str], outputs: set[str]) -> Iterator[tuple[ast.AST, set[str]]]:
    """Each loop over possible inputs, with the names of the value that it tries."""
    for node in walk(tree):
        if isinstance(node, ast.For) and _is_space(node.iter, spaces) and not _walks_output(node.iter, outputs):
            yield node, used_names(node.target)
        elif isinstance(node, _COMPREHENSIONS):
            yield node, used_names(*(part.target for part in node.generators if _is_space(part.iter, spaces)))
        elif isinstance(node, ast.While):
            stepped = (part.target for part in walk(node) if isinstance(part, ast.AugAssign))
            assigned = (target for part in node.body if isinstance(part, ast.Assign) for target in part.targets)
            yield node, used_names(*stepped, *assigned)
        elif isinstance(node, ast.Call) and last_name(node) == "filter" and node.args:
            yield node, {part.arg for part in walk(node.args[0]) if isinstance(part, ast.arg)}


def _walks_output(node: ast.expr, outputs: set[str]) -> bool:
    match node:
        case ast.Call(ast.Name("range"), [ast.Call(ast.Name("len"), [inner])]):
            return _is_output(inner, outputs)
    return False


def _tainted(loop: ast.AST, names: set[str]) -> set[str]:
    """The names that are computed from the value being tried."""
    names = set(names)
    for _ in range(3):
        for node in walk(loop):
            match node:
                case ast.Assign(targets, value) if used_names(value) & names:
                    names |= used_names(*targets)
                case ast.AugAssign(target, _, value) | ast.For(target, value) if used_names(value) & names:
                    names |= used_names(target)
                case ast.If(test, body) | ast.While(test, body) | ast.For(_, test, body) if used_names(test) & names:
                    names |= used_names(*(part.target for part in body if isinstance(part, ast.AugAssign)))
                case ast.Call(ast.Attribute(ast.Name(name), "append"), [value]) if used_names(value) & names:
                    names.add(name)
    return names


def _helper_call(node: ast.AST, trials: set[str]) -> bool:
    called = isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not hasattr(builtins, node.func.id)
    return called and bool(used_names(node) & trials)


def _matches(node: ast.AST, outputs: set[str], trials: set[str]) -> bool:
    """Whether a node tests something computed from the value being tried against the output."""
    match node:
        case ast.Compare(left, [ast.Eq() | ast.NotEq() | ast.Is() | ast.IsNot()], [right]):
            exact = True
        case ast.Call(_, [left, right, *_]) if last_name(node) == "isclose":
            exact = True
        case ast.Call(ast.Name("abs"), [ast.BinOp(left, ast.Sub(), right)]):
            exact = True
        case ast.Compare(left, [ast.In() | ast.NotIn() | ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE()], [right]):
            exact = False
        case _:
            return False
    return any(
        _is_output(one, outputs) and (bool(used_names(other) & trials) if exact else _helper_call(other, trials))
        for one, other in ((left, right), (right, left))
    )


def _compares(function: Definition, outputs: set[str]) -> bool:
    local = used_names(function) - outputs
    return any(_matches(node, outputs, local) for node in walk(function))


def _fills_table(loop: ast.AST, trials: set[str]) -> bool:
    for node in walk(loop):
        match node:
            case (
                ast.DictComp(key)
                | ast.Assign([ast.Subscript(_, key)])
                | ast.Call(ast.Attribute(_, "setdefault"), [key, *_])
            ):
                pass
            case ast.Call(ast.Attribute(ast.Subscript(_, key), "append" | "add")):
                pass
            case _:
                continue
        if used_names(key) & trials:
            return True
    return False


def _looks_up(tree: ast.Module, outputs: set[str]) -> bool:
    for node in walk(tree):
        match node:
            case ast.Subscript(_, key) | ast.Call(ast.Attribute(_, "get"), [key, *_]) if _is_output(key, outputs):
                return True
    return False


def computes_forward(tree: ast.Module) -> bool:
    """Whether a witness works its results out from its arguments, which makes it one more sample.

    That is `yield s == s[::-1], (s,)` or `yield solve(s), (s,)`, or an `if` whose two branches yield the same
    arguments.
    """
    helpers = {node.name for node in walk(tree) if isinstance(node, Definition)}
    assigned = {
        target.id: node.value
        for node in walk(tree)
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name)
    }
    for node in walk(tree):
        if pair := _yielded(node):
            result = assigned.get(pair[0].id, pair[0]) if isinstance(pair[0], ast.Name) else pair[0]
            is_solved = isinstance(result, ast.Call) and used_names(result.func) & helpers
            passed = {part.id for part in getattr(pair[1], "elts", ()) if isinstance(part, ast.Name)}
            if (is_solved or isinstance(result, ast.Compare | ast.BoolOp)) and passed and passed <= used_names(result):
                return True
        elif isinstance(node, ast.If) and _yielded_arguments(node.body) & _yielded_arguments(node.orelse):
            return True
    return False


def _yielded(node: ast.AST) -> tuple[ast.expr, ast.expr] | None:
    match node:
        case ast.Yield(ast.Tuple([result, arguments])):
            return result, arguments
    return None


def _yielded_arguments(block: list[ast.stmt]) -> set[str]:
    pairs = (_yielded(statement.value) for statement in block if isinstance(statement, ast.Expr))
    return {ast.dump(pair[1]) for pair in pairs if pair}
