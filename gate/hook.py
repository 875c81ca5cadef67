"""Works out what a run of pre-commit asks for. It names files, and does not say whether a commit is being made."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gate.policy import Policy
from gate.source.checkout import Folder, Tracked

Place = tuple[Path, str]  # A file or folder, and the name of a function in it or "".


@dataclass(frozen=True)
class Request:
    """What to check: the functions in `targets`, or with a `base` only those that changed since.

    Attributes:
        listed: pre-commit chose the targets, not a person, so those that are out of scope are left out.
    """

    folder: Folder
    targets: list[Place]
    base: str | None
    listed: bool = False

    def whole_targets(self, policy: Policy) -> list[Place]:
        if not self.listed:
            return self.targets or [(Path(), "")]
        return [(path, name) for path, name in self.targets if policy.in_scope(path.as_posix())]


def hook_request(root: Path, targets: list[Place], base: str | None, environment: Mapping[str, str]) -> Request:
    """pre-commit runs a hook in the repository's root, with the hook's `args` and then the files."""
    files: list[Place] = [(path, name) for path, name in targets if not name and not path.is_dir()]
    places = [target for target in targets if target not in files]  # These can only have come from `args`.
    names = {path.as_posix() for path, _ in files}
    tree = Tracked(root, also=names)
    if base not in (None, "HEAD"):  # As in `args: [--base, main]`, which asks for all of the branch's changes.
        return Request(tree, places, base)
    if places:
        files = [file for file in files if any(file[0].is_relative_to(place) for place, name in places if not name)]
        files += [(path, name) for path, name in places if name]
    if start := environment.get("PRE_COMMIT_FROM_REF"):  # `--from-ref`, or a push.
        return Request(tree, files or places, start)
    if names <= tree.staged() or tree.is_merging():
        return Request(tree, files or places, "HEAD")
    return Request(tree, files, None, listed=True)  # `--all-files` or `--files`: there is no change to look at.
