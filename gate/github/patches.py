"""The patches that GitHub lists with a pull request's files."""

import re

_HUNK = re.compile(r"^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@", re.MULTILINE)


def new_lines(patch: str) -> list[range]:
    """For each hunk, the numbers of the lines that it shows of the new file."""
    return [range(int(first), int(first) + int(count or 1)) for _, _, first, count in _HUNK.findall(patch)]


def apply_patch(old: bytes, patch: str) -> bytes:
    """The new file, if the patch is whole and is one of `old`. The caller checks that by the result's object ID."""
    source = re.findall(rb"[^\n]*\n|[^\n]+", old)
    result: list[bytes] = []
    position, previous = 0, ""
    for line in patch.split("\n"):
        sign = line[:1]
        if hunk := _HUNK.match(line):
            # A hunk that holds no old line names the line before it; any other names its own first line.
            start = int(hunk[1]) if hunk[2] == "0" else int(hunk[1]) - 1
            result += source[position:start]
            position = start
        elif sign == "+":
            result.append(line[1:].encode(errors="replace") + b"\n")
        elif sign == "-":
            position += 1
        elif sign == " ":
            result += source[position : position + 1]
            position += 1
        elif sign == "\\" and previous == "+":  # "\ No newline at end of file"
            result[-1] = result[-1].removesuffix(b"\n")
        previous = sign
    return b"".join([*result, *source[position:]])
