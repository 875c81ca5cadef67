"""A package index on loopback, and the small packages that it serves."""

import io
import tarfile
import zipfile

from packaging.utils import canonicalize_name

from tests.support.server import Response, Server


def wheel(name, version, files, requires=()):
    """The file name and bytes of a wheel."""
    stem, data = f"{name.replace('-', '_')}-{version}", io.BytesIO()
    metadata = [f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}", *(f"Requires-Dist: {r}" for r in requires)]
    with zipfile.ZipFile(data, "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
        archive.writestr(f"{stem}.dist-info/METADATA", "\n".join(metadata) + "\n")
        archive.writestr(f"{stem}.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{stem}.dist-info/RECORD", "".join(f"{path},,\n" for path in files))
    return f"{stem}-py3-none-any.whl", data.getvalue()


def sdist(name, version, script):
    """The file name and bytes of a source distribution whose build runs `script` and needs no other package."""
    stem, data = f"{name.replace('-', '_')}-{version}", io.BytesIO()
    files = {
        "pyproject.toml": '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n',
        "backend.py": script,
    }
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        for path, text in files.items():
            entry = tarfile.TarInfo(f"{stem}/{path}")
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return f"{stem}.tar.gz", data.getvalue()


class PackageIndex(Server):
    def __init__(self):
        super().__init__()
        self.url = f"{self.address}/simple"
        self.files = {}

    def publish(self, package):
        """Returns the file's URL."""
        name, self.files[package[0]] = package
        return f"{self.address}/files/{name}"

    def add(self, name, version="1", text="", requires=()):
        """Publish a wheel of one module that is named after it."""
        return self.publish(wheel(name, version, {f"{name.replace('-', '_')}.py": text}, requires))

    def respond(self, request):
        folder, _, name = request.path.strip("/").partition("/")
        if folder == "files" and name in self.files:
            return Response(200, self.files[name], {"Content-Type": "application/octet-stream"})
        listed = [file for file in self.files if canonicalize_name(file.partition("-")[0]) == name]
        page = "".join(f'<a href="/files/{file}">{file}</a>' for file in listed)
        return Response(200 if listed else 404, f"<!DOCTYPE html>{page}".encode(), {"Content-Type": "text/html"})

    @property
    def paths(self):
        return [request.path for request in self.requests]
