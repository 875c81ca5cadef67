"""Judges one function of a small repository by its examples alone, with no model."""

import textwrap

from gate.environment.survey import Survey
from gate.judge import Judge
from gate.pipeline import empty_case
from gate.source.changes import ChangedFile, changed_functions
from gate.source.project import Project, Texts

RIGHT, WRONG = "return 3 * n + 1", "return 3 * n"
REFUTED = ("refuted", "fails-example")
UNREFUTED = "abstained"


class Saved(Texts):
    """Files as they were saved: bytes, or text in UTF-8 with no byte-order mark."""

    def read(self, path):
        data = self.texts.get(path)
        return data.encode() if isinstance(data, str) else data


def module(examples=">>> posts(2)\n7", body=RIGHT, prelude="", prose="Return the posts of a fence of n panels."):
    function = f'"""{prose}\n\n{examples}\n"""\n{body}\n'
    return f"{prelude}\ndef posts(n: int):\n{textwrap.indent(function, '    ')}"


def case_of(head, path="fence.py", base=None):
    """`head` has every file of the repository; `base` has those that were different, `None` for one that was absent."""
    before = {name: text for name, text in {**head, path: None, **(base or {})}.items() if text is not None}
    project = Project(Saved(head))
    selection = changed_functions([ChangedFile(path, path)], Saved(before), project, lambda _: True)
    target = next(target for target in selection.targets if target.function.name == "posts")
    return empty_case("case", target, project, Survey(project), selection.base)


def examine(sandbox, head, path="fence.py", base=None):
    case = case_of({path: head} if isinstance(head, str) else head, path, base)
    return Judge(case, sandbox).decide(case).result


def outcome(result):
    """A refutation or skip with its reason; any abstention that does not blame the sandbox as `UNREFUTED`."""
    plain = result.verdict == "abstained" and result.reason != "sandbox-limit"
    return UNREFUTED if plain else (result.verdict, result.reason)
