"""The versions and indexes that a lock file fixes."""

import json
from collections import Counter
from dataclasses import dataclass, field

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from gate.environment.documents import Documents, Table, join, table, tables, text, texts
from gate.environment.requirements import parse

_TOML_LOCKS = ("uv.lock", "poetry.lock", "pdm.lock", "pylock.toml")


@dataclass
class Lock:
    """`index` is where most packages come from, and `indexes` names it for those that come from another."""

    pins: list[Requirement] = field(default_factory=list)
    index: str = ""
    indexes: dict[str, str] = field(default_factory=dict)


def _pin(package: Table, versions: Counter[str]) -> str:
    """A package that is locked at several versions needs its markers to say which applies."""
    name = text(package.get("name"))
    pin = f"{name}=={text(package.get('version'))}"
    if versions[name] == 1:
        return pin
    markers = texts(package.get("resolution-markers") or package.get("markers") or package.get("marker"))
    return f"{pin}; {' or '.join(f'({marker})' for marker in markers)}" if markers else ""


def _from_toml(document: Table) -> Lock:
    packages = tables(document.get("package") or document.get("packages"))
    versions = Counter(text(package.get("name")) for package in packages)
    lock = Lock()
    registries: Counter[str] = Counter()
    for package in packages:
        source = table(package, "source")
        registry = text(source.get("registry")) or text(package.get("index"))
        if source.get("type") == "legacy":
            registry = text(source.get("url"))
        if source and not registry:  # A folder of the repository, or a URL.
            continue
        lock.pins += parse([_pin(package, versions)])
        registries[registry] += 1
        lock.indexes[canonicalize_name(text(package.get("name")))] = registry
    usual = max(registries, key=registries.__getitem__, default="")
    lock.index = usual if "://" in usual else ""
    lock.indexes = {name: url for name, url in lock.indexes.items() if url != usual and "://" in url}
    return lock


def _from_pipenv(written: str) -> Lock:
    try:
        document = json.loads(written)
    except (ValueError, RecursionError):
        return Lock()
    packages = table(document, "develop") | table(document, "default")
    versions = {name: text(table(details).get("version")) for name, details in packages.items()}
    return Lock(parse(name + version for name, version in versions.items() if version))


def read_lock(documents: Documents, folder: str) -> Lock | None:
    for name in _TOML_LOCKS:
        if documents.files.exists(join(folder, name)):
            return _from_toml(documents.toml(join(folder, name)))
    written = documents.text(join(folder, "Pipfile.lock"))
    return _from_pipenv(written) if written else None
