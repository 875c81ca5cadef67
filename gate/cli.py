"""The command line. Nothing heavy is imported until a command runs, so `--help` is quick."""

import argparse
import atexit
import gc
import logging
import os
import platform
import signal
import sys
import traceback
from collections.abc import Sequence
from types import FrameType

from gate import __version__
from gate.errors import GateError
from gate.report.escape import for_log, visible

FORMATS = ("text", "json", "markdown", "sarif")
_EPILOG = "Exit status: 0 passed, 1 blocked by policy, 2 bad usage or settings, 3 could not check."


def _sandbox_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--sandbox", type=str.lower, choices=("docker", "local"), help="where code runs (default: docker)"
    )
    command.add_argument("--image", help="the sandbox's image (also GATE_IMAGE)")


def _model_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--model", help="the model to sample; its key is read from OPENAI_API_KEY")
    command.add_argument("--witness-model", metavar="MODEL", help="a second model, for the witnesses")
    command.add_argument("--base-url", metavar="URL", help="an OpenAI-compatible server (also OPENAI_BASE_URL)")
    command.add_argument(
        "--send-code", action="store_true", default=None, help="let the model read bodies, to look for failing calls"
    )
    command.add_argument("--samples", type=int, metavar="N", help="the most samples to draw for a problem")


def _policy_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--fail-on", type=str.lower, choices=("refuted", "unverified", "never"), help="what blocks (default: refuted)"
    )


def _format_option(command: argparse.ArgumentParser, formats: Sequence[str] = FORMATS) -> None:
    command.add_argument("--format", choices=formats, default="text")


def build_parser() -> argparse.ArgumentParser:
    about = "Keeps hallucinated code out of main by semantic triangulation."
    parser = argparse.ArgumentParser(prog="gate", description=about, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"gate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, epilog=_EPILOG)
        added.add_argument("--verbose", action="store_true", help="log the traceback of an internal error")
        return added

    check = command("check", "check local functions with a live model")
    check.add_argument("paths", nargs="*", metavar="PATH[::name]")
    check.add_argument("--base", metavar="REF", help="check only what changed since this branch or commit")
    check.add_argument("--cases", metavar="DIR", help="where to save case files (default: .gate/cases)")
    check.add_argument(
        "--pre-commit", action="store_true", help="run as a pre-commit hook, with the files that it names as paths"
    )
    action = command("action", "check a pull request, as a step of a GitHub workflow")
    demo = command("demo", "check bundled examples from stored replies, with no key and no network")
    scan = command("scan", "list each function and whether it can be checked, with no model and no sandbox")
    scan.add_argument("paths", nargs="+", metavar="PATH")
    replay = command("replay", "judge case files again, with no model")
    replay.add_argument("paths", nargs="+", metavar="CASE")
    score = command("eval", "score triangulation and the baselines on labelled cases")
    score.add_argument("paths", nargs="+", metavar="CASE", help="case files, folders, or .jsonl tasks to sample for")
    score.add_argument("--cases", metavar="DIR", help="where sampled cases are kept (default: .gate/eval)")
    score.add_argument("--limit", type=int, metavar="N", help="take the first N tasks of a .jsonl file")
    score.add_argument("--levers", action="store_true", help="also score with each safeguard switched off")
    score.add_argument("--chart", metavar="FILE", help="draw reliability against the share answered")
    doctor = command("doctor", "check the key, the model, the engine and the image")

    for each in (check, action, demo, replay, score, doctor):
        _sandbox_options(each)
    for each in (check, action, score, doctor):
        _model_options(each)
    for each in (check, action, demo, replay):
        _policy_option(each)
    for each in (check, demo, replay):
        _format_option(each)
    for each in (scan, score):
        _format_option(each, FORMATS[:3])
    for each in (check, score):
        each.add_argument("--cache", metavar="DIR", help="where replies are kept (also GATE_CACHE)")
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Paths may stand on both sides of an option, as when pre-commit appends its files to `args: [src, --verbose]`."""
    parser = build_parser()
    options, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(options, "paths") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        options.paths += rest
    return options


class _Log(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())
        if record.exc_info:
            sys.stderr.write(for_log("".join(traceback.format_exception(*record.exc_info))))


def say(message: str) -> None:
    """One line on standard error."""
    sys.stderr.write(for_log(f"gate: {visible(message)}\n"))


def _interrupt(number: int, frame: FrameType | None) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)  # A second signal must not cut short the removal of containers.
    raise KeyboardInterrupt(number)


def main(argv: Sequence[str] | None = None) -> int:
    options = _parse(argv)
    logger = logging.getLogger("gate")
    logger.handlers = [_Log()]
    logger.setLevel(logging.DEBUG if options.verbose else logging.INFO)
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 4000))
    if argv is None:
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, _interrupt)
        # Syntax trees and imports make millions of objects and few cycles, so frequent collections only cost time.
        gc.set_threshold(100_000, 20, 20)
        atexit.register(gc.freeze)
        # A thread that parses would otherwise keep each of a sandbox's replies waiting for 5 ms.
        sys.setswitchinterval(0.0015)
    try:
        from gate import commands

        return commands.COMMANDS[options.command](options)
    except GateError as error:
        say(str(error))
        return error.exit_status
    except KeyboardInterrupt as interrupt:
        say("interrupted")
        sys.stderr.flush()
        os._exit(128 + (interrupt.args or [signal.SIGINT])[0])  # The sandboxes are gone; do not wait for threads.
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return GateError.exit_status
    except Exception:
        sys.stderr.write(for_log(traceback.format_exc()))
        say(f"this is a bug in gate {__version__} on Python {platform.python_version()}; please report it")
        return GateError.exit_status
