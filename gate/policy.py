"""Which files are in scope, and which verdicts block a merge."""

import re
from collections.abc import Iterable
from typing import get_args

from pathspec import GitIgnoreSpec

from gate.errors import UsageError
from gate.result import Report, Result, Usage
from gate.settings import PATH, FailOn, Settings

PASSED, BLOCKED, BAD_SETTINGS, COULD_NOT_CHECK = 0, 1, 2, 3
TESTS = ("test/", "tests/", "test_*.py", "*_test.py", "tests.py", "conftest.py")
_STRICTNESS = get_args(FailOn)
_NOTHING_TO_VERIFY = frozenset({"interface", "skip-comment", "more-callers", "never-parsed"})


def _globs(patterns: Iterable[str]) -> GitIgnoreSpec:
    try:
        return GitIgnoreSpec.from_lines(patterns)
    except (ValueError, re.error) as error:
        raise UsageError(f"bad glob in the settings: {error}") from None


def _is_author(pattern: str, login: str) -> bool:
    """Only `*` is special, since the login of an app ends in `[bot]`."""
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), login, re.IGNORECASE))


class Policy:
    def __init__(self, settings: Settings, author: str = "", labels: Iterable[str] = ()) -> None:
        self._settings = settings
        self._include = _globs(settings.include or ["*"])
        self._exclude = _globs([*(() if settings.check_tests else TESTS), *settings.exclude])
        self._rules = [
            (_globs(rule.paths or ["*"]), rule.fail_on)
            for rule in settings.rules
            if not rule.authors or any(_is_author(pattern, author) for pattern in rule.authors)
        ]
        self._overridden = settings.override_label.lower() in (" ".join(name.lower().split()) for name in labels)

    def in_scope(self, path: str) -> bool:
        return path.endswith(".py") and self._include.match_file(path) and not self._exclude.match_file(path)

    def level(self, path: str | None) -> FailOn:
        """The strictest policy that applies: a rule can tighten `fail-on` but never loosen it."""
        matching = [level for paths, level in self._rules if path and paths.match_file(path)]
        return max([self._settings.fail_on, *matching], key=_STRICTNESS.index)

    def _blocks(self, result: Result) -> bool:
        level = self.level(result.path)
        if level == "unverified" and not self._is_excused(result):
            return result.verdict not in ("corroborated", "error") and result.reason not in _NOTHING_TO_VERIFY
        return level != "never" and result.verdict == "refuted" and result.reason != "older-fault"

    def _is_excused(self, result: Result) -> bool:
        """Whether only a new fault can block: the function was not edited, or was shown to behave as before."""
        is_same = result.change is None and result.comparison is not None and result.comparison.is_complete
        return result.uses is not None or (
            self._settings.allow_unchanged and is_same and result.reason != "docstring-removed"
        )

    def report(self, results: Iterable[Result], usage: Usage, notes: Iterable[str] = ()) -> Report:
        marked = [result.but(blocks=self._blocks(result)) for result in results]
        notes, status = list(notes), PASSED
        if any(result.verdict == "error" and result.path == PATH for result in marked):
            status = BAD_SETTINGS
        elif any(result.verdict == "error" for result in marked):
            if self._settings.on_error == "fail" or any(result.reason == "missing-shard" for result in marked):
                status = COULD_NOT_CHECK
            else:
                notes.append("Some code could not be checked. The settings make that a warning.")
        if any(result.blocks for result in marked):
            status = BLOCKED
        if status != PASSED and self._overridden:
            notes.append("The override label is set, so the check passes in spite of these results.")
            marked, status = [result.but(blocks=False) for result in marked], PASSED
        return Report(results=marked, usage=usage, notes=notes, status=status)
