"""What each command does with its options. Only results go to standard output."""

import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from gate import api
from gate.report import data, markdown, terminal
from gate.report.escape import block, for_log
from gate.report.progress import terminal_progress
from gate.result import Report
from gate.settings import Endpoint, Settings
from gate.source.checkout import Folder, find_root

_FLAGS = ("fail-on", "model", "witness-model", "send-code", "samples", "image")
_RENDERERS: dict[str, Callable[[Report], str]] = {
    "text": terminal.report_text,
    "json": data.report_json,
    "markdown": lambda report: for_log(markdown.summary(report, limit=sys.maxsize)),
    "sarif": data.report_sarif,
}

log = logging.getLogger(__name__)


def _flags(options: Namespace) -> dict[str, object]:
    return {name: getattr(options, name.replace("-", "_"), None) for name in _FLAGS}


def _settings(options: Namespace) -> Settings:
    return api.local_settings(Folder(find_root(Path())), _flags(options))


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _show(report: Report, options: Namespace) -> int:
    """Each cause of failure is said once on standard error. If there is nothing but failure, text adds nothing."""
    errors = [result for result in report.results if result.verdict == "error"]
    for message in dict.fromkeys(result.detail or result.reason for result in errors):
        log.error("%s", message)
    if options.format != "text" or not errors or len(errors) < len(report.results):
        _print(_RENDERERS[options.format](report))
    return report.status


def _check(options: Namespace) -> int:
    with terminal_progress() as progress:
        report = api.check(
            options.paths,
            base=options.base,
            settings=_flags(options),
            base_url=options.base_url,
            sandbox=options.sandbox or "docker",
            cache=options.cache,
            cases=options.cases,
            progress=progress,
            pre_commit=options.pre_commit,
        )
    return _show(report, options)


def _replay(options: Namespace) -> int:
    with terminal_progress() as progress:
        report = api.replay(
            options.paths, settings=_flags(options), sandbox=options.sandbox or "docker", progress=progress
        )
    return _show(report, options)


def _demo(options: Namespace) -> int:
    from gate.demo import run_demo

    with terminal_progress() as progress:
        report = run_demo(options.sandbox, options.image or os.environ.get("GATE_IMAGE"), options.fail_on, progress)
    return _show(report, options)


def _scan(options: Namespace) -> int:
    listings = list(api.scan(options.paths))
    text = data.listing_json(listings) if options.format == "json" else terminal.listing_text(listings)
    _print(block(text, "text") + "\n" if options.format == "markdown" else text)
    return 0


def _action(options: Namespace) -> int:
    from gate.action import run_action

    flags = {**_flags(options), "base-url": options.base_url, "sandbox": options.sandbox}
    return run_action(os.environ, {name: str(value) for name, value in flags.items() if value is not None})


def _eval(options: Namespace) -> int:
    from gate.evaluation import render
    from gate.evaluation.run import evaluate

    if options.chart:
        render.require_chart_library()
    with terminal_progress() as progress, api.case_folder(options.cases, "eval") as cases:
        scores = evaluate(
            [Path(path) for path in options.paths],
            _settings(options),
            Endpoint.of(options.base_url, None, os.environ),
            options.sandbox or "docker",
            cases=cases,
            cache=Path(options.cache or api.default_cache()),
            limit=options.limit,
            levers=options.levers,
            progress=progress,
        )
    _print(data.to_json(scores.model_dump()) if options.format == "json" else for_log(render.tables(scores)))
    if options.chart:
        render.chart(scores, Path(options.chart))
    return 3 if scores.failures else 0


def _doctor(options: Namespace) -> int:
    from gate.doctor import examine

    endpoint = Endpoint.of(options.base_url, None, os.environ)
    healthy = True
    for part in examine(_settings(options), Folder(find_root(Path())), endpoint, options.sandbox or "docker"):
        _print(for_log(f"{'ok' if part.works else 'FAILED':<8}{part.name:<9}{part.message}\n"))
        healthy &= part.works
    return 0 if healthy else 3


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "check": _check,
    "action": _action,
    "demo": _demo,
    "scan": _scan,
    "replay": _replay,
    "eval": _eval,
    "doctor": _doctor,
}
