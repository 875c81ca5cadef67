"""Sets up, in a job's own process, what an installed project has around it."""

import base64
import contextlib
import functools
import importlib
import os
import site
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

Code = types.CodeType | Exception
UNKNOWN_VERSION = "0.0.0"


class Stage:
    """The repository's files for one job.

    Attributes:
        code: Each module's compiled code, and `sources` its text, by import path.
        packages: The folder of the packages that gate installed, if it did.
        notice: Told when code takes something that the sandbox had to make up.
        django_error: Why Django's settings did not load.
        passed_over: The missing module that a package above the job's module was loaded without.
        has_versions: The project asks for certain versions of packages.
    """

    def __init__(
        self, code: dict[str, Code], sources: dict[str, str], surroundings: dict[str, Any], packages: str
    ) -> None:
        self.code = code
        self.sources = sources
        self.packages = packages
        self.notice: Callable[[str], None] = lambda what: None
        self.django_error: Exception | None = None
        self._surroundings = surroundings
        self.passed_over: Exception | None = None
        self.has_versions = bool(surroundings.get("versions"))
        self._root = os.getcwd() + "/repository"  # noqa: PTH109 - Here paths are text: `pathlib` slows each job.

    def file(self, path: str) -> str:
        """Where the module at an import path seems to lie. It is there only if the code looks for files."""
        return f"{self._root}/{self._surroundings.get('places', {}).get(path, path)}"

    def data_folders(self) -> tuple[str, ...]:
        """Where the repository's packages lie, with their data files."""
        return tuple({self.file(path).rpartition("/")[0] + "/" for path in self.code if "/" in path})

    def enter(self) -> None:
        if self.packages:
            self._add_packages()
        self.write_files()
        if self._surroundings.get("distributions"):
            self._add_metadata()

    def _add_packages(self) -> None:
        """They go after the standard library and before the image's own."""
        first = next((at for at, path in enumerate(sys.path) if path.endswith("-packages")), len(sys.path))
        sys.path.insert(first, self.packages)
        site.addsitedir(self.packages)

    def write_files(self) -> None:
        """Put the files on disk, if the code looks for them there."""
        if not self._surroundings.get("on_disk"):
            return
        for path, data in self._files_on_disk.items():
            try:  # Each job does this for each file, so it keeps to the cheapest calls.
                if data is None:
                    os.mkdir(path)  # noqa: PTH102
                else:
                    with open(path, "wb", buffering=0) as file:  # noqa: PTH123
                        file.write(data)
            except OSError:
                pass
        with contextlib.suppress(OSError):
            os.chdir(f"{self._root}/{self._surroundings['folder']}")

    @functools.cached_property
    def _files_on_disk(self) -> dict[str, bytes | None]:
        """The content of each file, after `None` for each folder above it. A template works this out once."""
        files = {self.file(path): text.encode(errors="replace") for path, text in self.sources.items()}
        files |= {f"{self._root}/{path}": base64.b64decode(data) for path, data in self._surroundings["data"].items()}
        entries: dict[str, bytes | None] = {self._root: None}
        for path, data in files.items():
            if ".." not in path.split("/"):
                folders = [path[:at] for at in range(len(self._root), len(path)) if path[at] == "/"]
                entries |= {**dict.fromkeys(folders), path: data}
        return entries

    def _add_metadata(self) -> None:
        from importlib import metadata

        stage = self

        class Own(metadata.Distribution):
            def __init__(self, details: dict[str, str]) -> None:
                self.details = details

            def read_text(self, filename: str) -> str | None:
                name, version = self.details["name"], self.details["version"] or UNKNOWN_VERSION
                files = {"METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"}
                return {**files, "entry_points.txt": self.details["entry_points"]}.get(filename)

            def locate_file(self, path: Any) -> Any:
                return Path(stage._root, path)

        class Finder(metadata.DistributionFinder):
            def find_spec(self, *_: object) -> None:
                return None

            def find_distributions(self, context: Any = None) -> list[Own]:
                wanted = (getattr(context, "name", None) or "").lower().replace("_", "-").replace(".", "-")
                found = [entry for entry in stage._surroundings["distributions"] if wanted in ("", entry["name"])]
                if wanted and found and not found[0]["version"]:
                    stage.notice("the project's version, which only its build knows")
                return list(map(Own, found))

        sys.meta_path.insert(0, Finder())

    def start_django(self) -> None:
        """A failure is kept for later: the function may not need the settings."""
        if name := self._surroundings.get("django"):
            os.environ["DJANGO_SETTINGS_MODULE"] = name
            try:
                importlib.import_module("django").setup()
            except Exception as error:
                self.django_error = error
