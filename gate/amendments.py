"""The settings that judge a change, when the change may itself alter them.

They are the base's, so that a change cannot loosen its own gate. But a change must not leave settings behind on which
every later run would fail, and one that mends such settings has to get through.
"""

import contextlib
from collections.abc import Container, Mapping
from dataclasses import dataclass

from gate.errors import SettingsError, UsageError
from gate.policy import PASSED, Policy
from gate.result import Report, Result
from gate.settings import PATH, Settings, load_settings, override_label_of
from gate.source.project import Files, Texts

_MENDED = f"The base's `{PATH}` is broken and this change mends it, so the change was checked under the defaults."
_SUPPLIED = "The base lacks the file that `requirements` names, so this change was checked without it."
_HOW_TO_MEND = "a change that mends the file is checked under the defaults"


@dataclass(frozen=True)
class InForce:
    """The settings for a run.

    Attributes:
        proposed: The settings after the merge, if the change alters them and they are usable.
        fault: What would be wrong with the settings after the merge.
    """

    settings: Settings
    proposed: Settings | None = None
    fault: str | None = None
    notes: tuple[str, ...] = ()


def bad_settings(detail: str) -> Result:
    """A result on the settings file, which makes the exit status 2 whatever `on-error` says."""
    return Result(id=PATH, path=PATH, verdict="error", reason="bad-settings", detail=detail)


def usable(files: Files, overrides: Mapping[str, object]) -> Settings:
    """The settings in `files`. Raises `UsageError` if a run would fail on them."""
    settings = load_settings(files, overrides)
    Policy(settings)  # It compiles the globs.
    return settings


def _requirements(settings: Settings) -> str:
    return (settings.requirements or "").removeprefix("./")


def in_force(base: Files, head: Files, touched: Container[str], overrides: Mapping[str, object]) -> InForce:
    """`touched` holds the paths that the change adds, alters or removes. Raises if it leaves a broken base broken."""
    defaults = load_settings(Texts({}), overrides)
    try:
        current = usable(base, overrides)
    except UsageError as error:
        if PATH not in touched:
            raise SettingsError(f"on the base, {error}; {_HOW_TO_MEND}") from None
        current = None
    if current and PATH not in touched and _requirements(current) not in touched:
        return InForce(current)

    def after_merge(path: str) -> Files:
        return head if path in touched else base

    try:
        proposed = usable(after_merge(PATH), overrides)
        if (name := _requirements(proposed)) and after_merge(name).read(name) is None:
            raise UsageError(f"requirements: {name} would not exist after the merge")
    except UsageError as error:
        if current is None:
            raise SettingsError(str(error)) from None
        return InForce(current, fault=str(error))
    if current is None:
        return InForce(_installable(defaults, base), proposed, notes=(_MENDED,))
    settings = _installable(current, base)
    return InForce(settings, proposed, notes=() if settings == current else (_SUPPLIED,))


def _installable(settings: Settings, base: Files) -> Settings:
    """Without `requirements` if the base lacks that file: the change supplies it, but only the base's is installed."""
    if settings.requirements and base.read(_requirements(settings)) is None:
        return settings.model_copy(update={"requirements": None})
    return settings


def salvaged(base: Files, overrides: Mapping[str, object]) -> Settings:
    """The defaults, with the override label of a broken settings file if that much of it can be read."""
    defaults = load_settings(Texts({}), overrides)
    with contextlib.suppress(UsageError):
        if (label := override_label_of(base)) is not None:
            return defaults.model_copy(update={"override_label": label})
    return defaults


def with_hint(report: Report, proposed: Settings | None, author: str = "") -> Report:
    """Say so if the change's own settings would have let something through that now fails the check."""
    if proposed is None or report.status == PASSED:
        return report
    later = Policy(proposed, author)
    failing = [result for result in report.results if result.blocks or result.verdict == "error"]
    if any(result.path and result.path.endswith(".py") and not later.in_scope(result.path) for result in failing):
        helps = "leaves out a file that fails here, but its `exclude` and `include` apply"
    elif later.report(report.results, report.usage).status == PASSED:
        helps = "would let these results pass, but it applies"
    else:
        return report
    note = f"This change's `{PATH}` {helps} only after the merge. Merge the settings first, or use the override label."
    return report.model_copy(update={"notes": [*report.notes, note]})
