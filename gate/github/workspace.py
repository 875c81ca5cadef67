"""The folder that the action keeps in the job's workspace, and the outputs that point into it."""

import contextlib
import logging
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from gate import limits
from gate.files import hand_over, keep_out_of_git, write_atomically
from gate.report import data, runner
from gate.result import Report
from gate.sampling.cache import Cache

CACHE_BYTES = 32 * limits.MIB  # Each run of a workflow saves a copy.

log = logging.getLogger(__name__)


class Workspace:
    """Later steps see the workspace and nothing else of the action's container, so every output lies in it.

    An earlier step may have checked the pull request out there. So nothing in gate's folder is read until `vet` has
    found that the pull request does not write to it, and nothing is ever written through a link.
    """

    def __init__(self, environment: Mapping[str, str], directory: str | None) -> None:
        self._environment = environment
        self.root = Path(environment.get("GITHUB_WORKSPACE") or Path.cwd())
        self.folder = self.root / (directory or ".gate")
        self.vetted = False
        self._spare = False
        self._opened = Cache.now()

    def reaches(self, folder: Path, written: Iterable[str]) -> bool:
        """Whether a checkout of the `written` paths could put files, or a link, where gate keeps its own."""
        paths = (self.root / path for path in written)
        return any(path.is_relative_to(folder) or folder.is_relative_to(path) for path in paths)

    def vet(self, written: Iterable[str], *, complete: bool) -> None:
        """Trust the folder if the pull request, which writes the paths `written`, leaves it alone."""
        self.vetted = complete and not self.reaches(self.folder, written)
        if not self.vetted:
            self.use_spare_folder()

    def use_spare_folder(self) -> None:
        """Take a new folder with a name that no pull request can guess."""
        if not self._spare:
            try:
                self.folder = Path(tempfile.mkdtemp(prefix=".gate-", dir=self.root))
            except OSError as error:
                log.warning("cannot write in %s: %s", self.root, error.strerror)
                self.folder = Path(tempfile.mkdtemp(prefix="gate-"))
            self._spare = True

    @property
    def cache(self) -> Path | None:
        return self.folder / "cache" if self.vetted else None

    @property
    def cases(self) -> Path:
        return self.folder / "cases"

    def _holds_a_link(self) -> bool:
        above = [path for path in self.folder.parents if path.is_relative_to(self.root) and path != self.root]
        return any(path.is_symlink() for path in (*above, self.folder)) or any(
            path.is_symlink() for path in self.folder.rglob("*")
        )

    def finish(self, report: Report, commit: str = "") -> None:
        """Write the results, the job summary and every output."""
        if not self.vetted and self._holds_a_link():
            self.use_spare_folder()
        try:
            self._save(report)
        except OSError as error:
            log.warning("cannot write in %s: %s", self.folder, error.strerror)
            with contextlib.suppress(OSError):
                self.vetted = False
                self.use_spare_folder()
                self._save(report)
        folder = self.folder.relative_to(self.root) if self.folder.is_relative_to(self.root) else self.folder
        names = {"results": "results.json", "sarif": "results.sarif", "cases": "cases"}
        runner.write_summary(self._environment, report, commit)
        runner.write_outputs(self._environment, report, {output: str(folder / name) for output, name in names.items()})

    def _save(self, report: Report) -> None:
        write_atomically(self.folder / "results.json", data.report_json(report))
        write_atomically(self.folder / "results.sarif", data.report_sarif(report))
        for name in ("cases", "cache"):  # The steps that save them complain of a path that is missing.
            (self.folder / name).mkdir(exist_ok=True)
        if self.folder.name.startswith(".gate"):  # A folder of another name may hold the user's files too.
            keep_out_of_git(self.folder)
        Cache(self.cache).prune(CACHE_BYTES, used_since=self._opened)
        hand_over(self.folder, self.root)
