"""Two ways to get many files in one request. Neither is trusted: `Blobs` files each by the ID of what arrived."""

import logging
import tarfile
import time
from collections.abc import Container, Iterable

from gate import limits
from gate.errors import GitHubError
from gate.github import payloads
from gate.github.api import Api
from gate.github.blobs import Blobs, blob_id

ARCHIVE_BYTES = 512 * limits.MIB
ARCHIVE_SECONDS = 180
QUERY_FILES = 250
QUERY_BYTES = 4 * limits.MIB

log = logging.getLogger(__name__)


def read_archive(api: Api, commit: str, wanted: Container[str], blobs: Blobs) -> None:
    """Add the files of a commit's archive that have one of the `wanted` IDs. Nothing is unpacked by its name.

    The commit's own `.gitattributes` shapes the archive: `export-ignore` leaves a file out, and `export-subst`, `ident`
    and `eol` rewrite it. Such a file stays missing, and is then fetched in another way.
    """
    deadline = time.monotonic() + ARCHIVE_SECONDS
    with api.download(f"tarball/{commit}") as stream:
        try:
            with tarfile.open(fileobj=stream, mode="r|gz") as archive:
                for member in archive:
                    if member.offset_data + member.size > 2 * ARCHIVE_BYTES or time.monotonic() > deadline:
                        log.debug("the archive of %s is too large or too slow to read to its end", commit)
                        return
                    if member.isfile() and member.size <= limits.SOURCE_BYTES and (file := archive.extractfile(member)):
                        data = file.read()
                        if blob_id(data) in wanted:
                            blobs.add(data)
        except tarfile.TarError:
            raise GitHubError(f"the archive of {commit} is damaged") from None


def next_query(entries: Iterable[payloads.TreeEntry]) -> list[str]:
    """The IDs of as many of the first `entries` as fit in one query."""
    chosen: list[str] = []
    size = 0
    for entry in entries:
        size += entry.size
        if len(chosen) == QUERY_FILES or size > QUERY_BYTES:
            break
        if entry.sha:
            chosen.append(entry.sha)
    return chosen


def read_by_query(api: Api, shas: Iterable[str], blobs: Blobs) -> None:
    """Add blobs through GraphQL. It gives text, so a file that is not UTF-8 stays missing."""
    fields = (f'b{number}: object(oid: "{sha}") {{ ... on Blob {{ text }} }}' for number, sha in enumerate(shas))
    for found in api.query(" ".join(fields), payloads.BlobTexts).root.values():
        if found and found.text is not None:
            blobs.add(found.text.encode(errors="replace"))
