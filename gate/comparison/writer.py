"""Writes scripts that call one function: new ones from its signature, and variations of those that got somewhere."""

import ast
import random

from gate.comparison.literals import Literals
from gate.comparison.scripts import SCRIPT_CHARS, Script, expression
from gate.comparison.stock import Stock, parameters_of
from gate.source.functions import Function, variable_for
from gate.source.module import joined, last_name, try_parse
from gate.source.nodes import walk

# How callers reach a special method, with `{0}` for the object and `{1}` for the arguments.
_OPERATORS = {
    "__call__": "{0}({1})",
    "__contains__": "({1}) in {0}",
    "__getitem__": "{0}[{1}]",
    "__delitem__": "del {0}[{1}]",
    "__eq__": "{0} == ({1})",
    "__lt__": "{0} < ({1})",
    **{f"__{name}__": name + "({0})" for name in ("len", "str", "repr", "iter", "reversed", "bool", "next", "int")},
}
_CONSTRUCTORS = ("__init__", "__new__", "__post_init__")


class Writer:
    def __init__(self, function: Function, stock: Stock, literals: Literals, dice: random.Random) -> None:
        self._function = function
        self._stock = stock
        self._literals = literals
        self._dice = dice
        owner = function.owners[-1] if function.owners else None
        self._methods = stock.methods(function.module, owner) if owner else {}
        self._variable = variable_for(function)
        self._callees = {**self._methods, function.node.name: function}
        if owner and "__init__" in self._methods:
            self._callees[owner.name] = self._methods["__init__"]

    def fresh(self) -> Script:
        """A call, or for a method a trace: build the object, make some calls, and then the call."""
        self._stock.begin()
        function = self._function
        if function.node.name in _CONSTRUCTORS and function.owners:
            lines = [self._object()]
            if self._dice.random() < 0.4:
                lines = [f"{self._variable} = {lines[0]}", self._any_step(self._variable)]
        elif function.takes_instance:
            history = [self._any_step(self._variable) for _ in range(self._dice.choice((0, 0, 1, 2, 4)))]
            lines = [f"{self._variable} = {self._object()}", *history, self._step(self._variable, function)]
        else:
            lines = [f"{function.name}({self._stock.arguments(function)})"]
        return Script(joined([*sorted(self._stock.imports), *lines]), self._stock.guessed)

    def _object(self) -> str:
        """An instance of the method's class or, since that may be a mixin, of a subclass in its module."""
        function, owner = self._function, self._function.owners[-1]
        heirs = [
            node
            for node in function.module.tree.body
            if isinstance(node, ast.ClassDef) and owner.name in map(last_name, node.bases)
        ]
        if heirs and self._dice.random() < 0.3:
            return self._stock.instance(function.module, self._dice.choice(heirs))
        return self._stock.instance(function.module, owner, name=function.name.rpartition(".")[0])

    def _step(self, variable: str, method: Function) -> str:
        name, arguments = method.node.name, self._stock.arguments(method)
        if "setter" in method.decorators:
            return f"{variable}.{name} = {arguments}"
        if method.is_property:
            return f"{variable}.{name}"
        if name == "__setitem__" and (parts := _arguments(arguments))[1:]:
            return f"{variable}[{parts[0]}] = {parts[1]}"
        if name in _OPERATORS and ("{1}" not in _OPERATORS[name] or arguments or name == "__call__"):
            return _OPERATORS[name].format(variable, arguments)
        if name.startswith("__") and not name.endswith("__"):
            name = f"_{method.owners[-1].name.lstrip('_')}{name}"
        return f"{variable}.{name}({arguments})"

    def _any_step(self, variable: str) -> str:
        public = [
            method
            for name, method in self._methods.items()
            if method.takes_instance and (not name.startswith("_") or name in ("__setitem__", *_OPERATORS))
        ]
        if self._function.takes_instance and self._function.node.name not in _CONSTRUCTORS:
            public += [self._function] * max(1, len(public) // 3)
        return self._step(variable, self._dice.choice(public)) if public else variable

    def varied(self, script: Script) -> Script:
        """The script with one to three small changes."""
        self._stock.begin()
        statements = script.statements()
        for _ in range(self._dice.choice((1, 1, 1, 2, 2, 3)) if statements else 0):
            changes = [self._change_literal, self._change_literal, self._change_argument, self._change_collection]
            if self._methods:
                changes += [self._add_step, self._add_step, self._drop_step]
            self._dice.choice(changes)(statements)
        needed = sorted(line for line in self._stock.imports if line not in script.text)
        text = joined([*needed, *statements])
        return Script(text, script.guessed or self._stock.guessed) if len(text) <= SCRIPT_CHARS else script

    def _change_literal(self, statements: list[ast.stmt]) -> None:
        literals = [node for node in _nodes(statements) if isinstance(node, ast.Constant) and node.value is not None]
        if literals:
            node = self._dice.choice(literals)
            twins = [other.value for other in literals if type(other.value) is type(node.value)]
            # Equal keys and equal bounds matter, and chance alone seldom gives them.
            node.value = self._dice.choice(twins) if self._dice.random() < 0.15 else self._literals.near(node.value)  # type: ignore[assignment]

    def _change_argument(self, statements: list[ast.stmt]) -> None:
        calls = [node for node in _nodes(statements) if isinstance(node, ast.Call) and _called(node) in self._callees]
        if not calls:
            return
        call = self._dice.choice(calls)
        callee = self._callees[_called(call)]
        positional, keyword_only = parameters_of(callee)
        if not (every := [*positional, *keyword_only]):
            return
        index = self._dice.randrange(len(every))
        argument, default = every[index]
        value = expression(self._stock.value(callee, argument, default))
        call.keywords = [keyword for keyword in call.keywords if keyword.arg != argument.arg]
        if index < min(len(call.args), len(positional)):
            call.args[index] = value
        elif default is None or self._dice.random() < 0.8:
            call.keywords.append(ast.keyword(argument.arg, value))

    def _change_collection(self, statements: list[ast.stmt]) -> None:
        found = [node for node in _nodes(statements) if isinstance(node, ast.List | ast.Dict | ast.Set)]
        if not found:
            return self._change_argument(statements)
        node = self._dice.choice(found)
        columns: list[list[ast.expr | None]] = [node.keys, node.values] if isinstance(node, ast.Dict) else [node.elts]  # type: ignore[list-item]
        size = len(columns[0])
        places = list(range(size))
        at = self._dice.randrange(size) if size else 0
        order = self._dice.choice([[], places[:at] + places[at + 1 :], [*places, *places[at : at + 1]], places[::-1]])
        for column in columns:
            column[:] = [column[place] and expression(ast.unparse(column[place] or ast.Pass())) for place in order]
        return None

    def _add_step(self, statements: list[ast.stmt]) -> None:
        names = {self._function.owners[-1].name, self._function.owners[0].name}
        for index, statement in enumerate(statements):
            if isinstance(statement, ast.Assign) and names & set(map(last_name, walk(statement.value))):
                step = try_parse(self._any_step(ast.unparse(statement.targets[0])))
                at = self._dice.choice([len(statements), self._dice.randint(index + 1, len(statements))])
                statements[at:at] = step.body if step else []
                # A new step mostly has to meet an earlier one's key or value to matter.
                known = [node for node in _nodes(statements[:at]) if isinstance(node, ast.Constant)]
                for node in _nodes(statements[at : at + 1]):
                    twins = [
                        other
                        for other in known
                        if isinstance(node, ast.Constant) and type(other.value) is type(node.value)
                    ]
                    if twins and isinstance(node, ast.Constant) and self._dice.random() < 0.6:
                        node.value = self._dice.choice(twins).value
                return

    def _drop_step(self, statements: list[ast.stmt]) -> None:
        if len(statements) > 2:
            del statements[self._dice.randrange(1, len(statements))]


def _nodes(statements: list[ast.stmt]) -> list[ast.AST]:
    return [node for statement in statements for node in walk(statement)]


def _called(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else last_name(call.func)


def _arguments(text: str) -> list[str]:
    call = expression(f"f({text})")
    return [ast.unparse(node) for node in call.args] if isinstance(call, ast.Call) else []
