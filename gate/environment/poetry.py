"""Turns Poetry's spelling of a dependency, which Pipenv shares in part, into the standard one."""

import re

from gate.environment.documents import Table, tables, text, texts


def specifier(constraint: str) -> str:
    """`>=1.2,<2` for `^1.2`. Of alternatives joined by `||`, the last is taken."""
    clauses = []
    for operator, version in re.findall(r"([<>=!~^]*)\s*(\d[\w.*+!-]*)", constraint.rpartition("|")[2]):
        numbers = [int(number) for number in re.findall(r"\d{1,9}", re.split(r"[^\d.]", version)[0])]
        if operator == "^":
            fixed = next((index for index, number in enumerate(numbers) if number), len(numbers) - 1)
        elif operator == "~":
            fixed = min(1, len(numbers) - 1)
        else:
            clauses.append(("==" if operator in ("", "=") else operator) + version)
            continue
        ceiling = ".".join(map(str, [*numbers[:fixed], numbers[fixed] + 1]))
        clauses += [f">={version.removesuffix('.*')}", f"<{ceiling}"]
    return ",".join(clauses)


def variants(value: object) -> list[Table]:
    """A dependency is a constraint, a table, or a table for each of several Python versions."""
    return [{"version": value}] if isinstance(value, str) else tables(value)


def requirement(name: str, details: Table) -> str:
    pythons = re.findall(r"([<>=!~]+)([^,]+)", specifier(text(details.get("python"))))
    markers = [f"python_version {operator} '{version}'" for operator, version in pythons]
    if platform := text(details.get("platform")):
        markers.append(f"sys_platform == '{platform}'")
    if written := text(details.get("markers")):
        markers.append(f"({written})")
    line = f"{name}[{','.join(texts(details.get('extras')))}]{specifier(text(details.get('version')))}"
    return f"{line}; {' and '.join(markers)}" if markers else line
