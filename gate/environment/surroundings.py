"""The part of a case that says what an installed project would have around the module."""

from pydantic import BaseModel, ConfigDict


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)


class Distribution(_Part):
    """The metadata of one of the repository's projects. `version` is empty if only a build could tell."""

    name: str
    version: str = ""
    entry_points: str = ""


class Doctests(_Part):
    """How the project's own runner would treat the module's examples.

    Attributes:
        flags: The option flags in its settings.
        injected: Names that a `conftest.py` gives to every example.
        unlike: Why the runner may get another result than the sandbox, or leave the module out; empty if it would not.
    """

    flags: list[str] = []
    injected: list[str] = []
    unlike: str = ""


class Surroundings(_Part):
    """Attributes:
    places: The repository path of the module and of each imported file, by import path.
    folder: The working directory.
    on_disk: The code may look for files, so they are written out for it.
    data: Small data files in base64, by repository path. `withheld` names those that were left out.
    stand_ins: The import paths of files that gate wrote in the place of the project's build.
    django: The settings module.
    imports: The top-level modules from outside the repository that the code may import.
    essential: Those without which the module cannot be imported.
    python: The versions of Python that the project allows.
    versions: The versions of each package that it allows.
    """

    places: dict[str, str] = {}
    folder: str = ""
    on_disk: bool = False
    data: dict[str, str] = {}
    withheld: list[str] = []
    stand_ins: list[str] = []
    distributions: list[Distribution] = []
    django: str = ""
    imports: list[str] = []
    essential: list[str] = []
    python: str = ""
    versions: dict[str, str] = {}
    doctests: Doctests = Doctests()
