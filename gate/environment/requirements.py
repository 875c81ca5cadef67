"""Requirements, the places that they come from, and pip's file format for both."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

from gate.environment.documents import Documents, join

_OPTION = re.compile(r"(--[a-z-]+|-[a-z])[=\s]*(.*)")
_INCLUDES = ("-r", "--requirement")
_CONSTRAINTS = ("-c", "--constraint")
# Import names that cannot be guessed from the name of their distribution.
_DISTRIBUTIONS = {
    "attr": "attrs",
    "bs4": "beautifulsoup4",
    "bson": "pymongo",
    "crypto": "pycryptodome",
    "cv2": "opencv",
    "fitz": "pymupdf",
    "git": "gitpython",
    "grpc": "grpcio",
    "mpl-toolkits": "matplotlib",
    "mysqldb": "mysqlclient",
    "pil": "pillow",
    "pkg-resources": "setuptools",
    "rest-framework": "djangorestframework",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
}


def name_of(requirement: Requirement) -> str:
    return canonicalize_name(requirement.name)


def is_named(distribution: str, module: str) -> bool:
    """Whether a distribution's name is plainly that of a top-level module: `PyYAML` for `yaml`."""
    module = canonicalize_name(module)
    bare = re.sub(r"-(python|binary|headless|py)\b", "", distribution)
    return _DISTRIBUTIONS.get(module, module) in (bare, bare.removeprefix("python-"), bare.removeprefix("py"))


def may_provide(distribution: str, module: str) -> bool:
    """Whether a distribution's name suggests that it holds a top-level module: `google-auth` for `google`."""
    word = canonicalize_name(module)
    bare = distribution.removeprefix("django-").replace("-", "")
    return is_named(distribution, module) or distribution.startswith(f"{word}-") or bare == word.replace("-", "")


def without_credentials(url: str) -> str:
    """The URL without the user name and password that it may hold, and without a query, which may be a token."""
    return re.sub(r"\?[^#]*", "", re.sub(r"(?<=://)[^/]*@", "", url))


def parse(lines: Iterable[str]) -> list[Requirement]:
    """The lines that are requirements. Any other is left out: none can become an option of the installer."""
    found = []
    for line in lines:
        try:
            requirement = Requirement(line)
        except (InvalidRequirement, RecursionError):
            continue
        requirement.url = requirement.url and without_credentials(requirement.url)
        found.append(requirement)
    return found


@dataclass
class Index:
    """Where packages come from. With no `url`, that is left to the installer's own set-up."""

    url: str = ""
    extra: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    trusted: list[str] = field(default_factory=list)
    offline: bool = False

    def add(self, other: "Index") -> None:
        self.url = self.url or other.url
        self.extra += other.extra
        self.links += other.links
        self.trusted += other.trusted
        self.offline |= other.offline

    def options(self) -> tuple[str, ...]:
        """As options of pip."""
        places = {
            "index-url": [self.url],
            "extra-index-url": self.extra,
            "find-links": self.links,
            "trusted-host": self.trusted,
        }
        options = [f"--{name}={without_credentials(url)}" for name, urls in places.items() for url in urls if url]
        if self.offline:
            options.append("--no-index")
        return tuple(dict.fromkeys(options))


@dataclass
class RequirementsFile:
    """A requirements file with its includes. `folders` are the projects of the repository that it installs."""

    requirements: list[Requirement] = field(default_factory=list)
    constraints: list[Requirement] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    index: Index = field(default_factory=Index)


def _option(line: str) -> tuple[str, str]:
    found = _OPTION.fullmatch(line)
    return (found[1], found[2].strip("\"'")) if found else ("", line)


def lines_of(documents: Documents, path: str, seen: set[str] | None = None) -> Iterator[tuple[str, bool]]:
    """Each line of a file and of those that it includes, and whether it is a constraint."""
    seen = set() if seen is None else seen
    if path in seen or len(seen) > 100:
        return
    seen.add(path)
    for written in re.sub(r"\\\n", " ", documents.text(path)).splitlines():
        line = re.sub(r"(^|\s)#.*", "", written).strip()
        option, value = _option(line)
        if option in _INCLUDES + _CONSTRAINTS and "://" not in value and not value.startswith("/"):
            for included, constrains in lines_of(documents, join(path.rpartition("/")[0], value), seen):
                yield included, constrains or option in _CONSTRAINTS
        elif line:
            yield line, False


def read_requirements(documents: Documents, path: str, folder: str) -> RequirementsFile:
    """`folder` is where a contributor would run pip, and so what `-e ./lib` starts from."""
    found = RequirementsFile()
    for line, constrains in lines_of(documents, path):
        option, value = _option(line)
        if option in ("-i", "--index-url"):
            found.index.url = value
        elif option == "--extra-index-url":
            found.index.extra.append(value)
        elif option in ("-f", "--find-links"):
            found.index.links.append(value)
        elif option == "--trusted-host":
            found.index.trusted.append(value)
        elif option == "--no-index":
            found.index.offline = True
        elif option in ("", "-e", "--editable"):
            value = re.sub(r"\s--[a-z].*", "", value)  # Hashes, and other options of one requirement.
            if egg := re.fullmatch(r"([a-z+]+://\S+?)#egg=([\w.-]+).*", value):
                value = f"{egg[2]} @ {egg[1]}"
            if requirements := parse([value]):
                (found.constraints if constrains else found.requirements).extend(requirements)
            elif "://" not in value:
                found.folders.append(join(folder, value.removeprefix("file:").partition("[")[0]))
    return found
