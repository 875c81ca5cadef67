"""What git makes of a commit's files: object IDs, trees and archives."""

import fnmatch
import hashlib
import io
import re
import tarfile


class Link(bytes):
    """In a commit's files: a symbolic link to this path."""

    type, mode = "blob", "120000"


class Submodule(bytes):
    """In a commit's files: a submodule at this commit."""

    type, mode = "commit", "160000"


def object_id(data):
    return hashlib.sha1(f"blob {len(data)}\0".encode() + data).hexdigest()


def subtree(files, folder):
    return {path.removeprefix(f"{folder}/"): data for path, data in files.items() if path.startswith(f"{folder}/")}


def tree_entries(files, recursive):
    entries = []
    for name in sorted({path.partition("/")[0] for path in files}):
        if name in files:
            data = files[name]
            kind = {"type": getattr(data, "type", "blob"), "mode": getattr(data, "mode", "100644")}
            entries.append({"path": name, **kind, "sha": object_id(data), "size": len(data)})
            continue
        below = subtree(files, name)
        sha = hashlib.sha1(repr(sorted(below.items())).encode()).hexdigest()
        entries.append({"path": name, "type": "tree", "mode": "040000", "sha": sha})
        if recursive:
            entries += [{**entry, "path": f"{name}/{entry['path']}"} for entry in tree_entries(below, recursive)]
    return entries


def archive(files):
    """A tarball that honours `export-ignore`, `export-subst` and `eol=crlf` in the top `.gitattributes`."""
    rules = [line.split() for line in files.get(".gitattributes", b"").decode().splitlines() if line.strip()]
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz", compresslevel=1) as tar:
        for path, data in files.items():
            attributes = {word for pattern, *words in rules if fnmatch.fnmatch(path, pattern) for word in words}
            if "export-ignore" in attributes or isinstance(data, Submodule):
                continue
            member = tarfile.TarInfo(f"example-project-0000000/{path}")
            if isinstance(data, Link):
                member.type, member.linkname = tarfile.SYMTYPE, data.decode()
                tar.addfile(member)
                continue
            if "export-subst" in attributes:
                data = re.sub(rb"\$Format:([^$]*)\$", lambda found: found[1].replace(b"%n", b"\n"), data)
            if "eol=crlf" in attributes:
                data = re.sub(rb"\r?\n", b"\r\n", data)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return packed.getvalue()
