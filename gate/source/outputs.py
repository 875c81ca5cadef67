"""Compares what an example shows with what its author wrote, as leniently as any runner's flags would."""

import difflib
import doctest
import math
import re
from collections.abc import Collection

from gate.source.module import try_parse

KNOWN_FLAGS = frozenset(
    """ALLOW_BYTES ALLOW_UNICODE DONT_ACCEPT_BLANKLINE DONT_ACCEPT_TRUE_FOR_1 ELLIPSIS FAIL_FAST FLOAT_CMP
    IGNORE_EXCEPTION_DETAIL IGNORE_WARNINGS NORMALIZE_WHITESPACE NUMBER REPORT_CDIFF REPORT_NDIFF
    REPORT_ONLY_FIRST_FAILURE REPORT_UDIFF""".split()  # noqa: SIM905
)
_FLOAT = re.compile(r"[+-]?(?:\d+\.(?!\.\.)\d*|\.\d+|\d+(?=[eE][+-]?\d))(?:[eE][+-]?\d{1,3})?")


def _is_close(wanted: str, shown: str, flags: Collection[str]) -> bool:
    """`NUMBER` allows one unit in the last place written, and `FLOAT_CMP` what NumPy's `isclose` does."""
    digits, _, exponent = wanted.lower().partition("e")
    last_place = float(f"1e{int(exponent or 0) - len(digits.partition('.')[2])}")
    within_last_place = "NUMBER" in flags and abs(float(wanted) - float(shown)) <= last_place * (1 + 1e-9)
    return within_last_place or math.isclose(float(wanted), float(shown), rel_tol=1e-5, abs_tol=1e-8)


def _as_written(want: str, shown: str, flags: Collection[str]) -> str:
    """`shown`, with each number that is close enough spelt as `want` has it."""
    wanted = _FLOAT.findall(want)

    def respell(found: re.Match[str]) -> str:
        return next((number for number in wanted if _is_close(number, found[0], flags)), found[0])

    if len(wanted) != len(_FLOAT.findall(shown)):
        return _FLOAT.sub(respell, shown)
    numbers = iter(wanted)
    return _FLOAT.sub(lambda found: number if _is_close(number := next(numbers), found[0], flags) else found[0], shown)


def shows(want: str, shown: str, flags: Collection[str] = ()) -> bool:
    if "NUMBER" in flags or "FLOAT_CMP" in flags:
        shown = _as_written(want, shown, flags)
    if "ALLOW_BYTES" in flags or "ALLOW_UNICODE" in flags:
        prefix = r"""\b[bBuU](?=['"])""" if "ALLOW_BYTES" in flags else r"""\b[uU](?=['"])"""
        want, shown = re.sub(prefix, "", want), re.sub(prefix, "", shown)
    lenient = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(want + "\n" if want else "", shown, lenient)


def shows_reordered(want: str, shown: str) -> bool:
    """Whether two texts have the same words and numbers, in whatever order."""
    return sorted(re.findall(r"-?[\w.]+", want)) == sorted(re.findall(r"-?[\w.]+", shown))


def is_output(want: str, shown: str) -> bool:
    """Whether `want` is output that a program could show, as opposed to prose about it. `shown` is a wrong attempt."""
    lines, attempt = want.splitlines(), shown.strip()
    if not attempt or re.search(r"0x[0-9a-fA-F]{4}|<[a-z ]+>", want):
        return False
    if all(
        re.fullmatch(r"""[\W\d]+|True|False|None|[\[({'"].*[\])}'"]""", line.strip()) and try_parse(line.strip())
        for line in lines
    ):
        return True
    if " ".join(want.split()).startswith(" ".join(attempt.split()) + " "):  # The output, and then a remark.
        return False
    return difflib.SequenceMatcher(None, want[:1000], attempt[:1000]).ratio() >= 0.6
