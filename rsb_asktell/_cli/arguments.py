"""The command line. The docstring of each command's function is its ``--help``."""

from __future__ import annotations

import argparse
import inspect
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rsb_asktell._cli import ask, assess, export, fit, run, status, tell, work
from rsb_asktell._cli.output import Exit

_EXIT_CODES = """\
Results go to standard output, and messages to standard error.

exit codes:
  0    success
  1    a file, a setting or the data are at fault; from fit, also: a group kept no family
  2    the command line is at fault
  3    with --check: the study is not finished
  4    the simulator failed
  130  stopped by Ctrl-C (129: by SIGHUP; 141: by a closed pipe; 143: by SIGTERM)"""
_NEED_A_FILE = (run.run, work.work, assess.assess)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the arguments, with the function that acts on them as ``handler``."""
    parser = argparse.ArgumentParser(
        prog="rsb",
        description="Select the simulated alternative with the best worst-case mean.",
        epilog=_EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(handler: Callable[[argparse.Namespace], Exit]) -> argparse.ArgumentParser:
        summary, _, details = inspect.cleandoc(handler.__doc__ or "").partition("\n\n")
        sub = commands.add_parser(
            handler.__name__,
            help=summary,
            description=summary,
            epilog=details,
            formatter_class=_Paragraphs,
            allow_abbrev=False,
        )
        sub.set_defaults(handler=handler, carry_forward=False, ignore_metadata=False)
        if handler is not fit.fit:
            what = "the study file, such as study.toml"
            stored = ", or the stored study, such as study.db" * (handler not in _NEED_A_FILE)
            sub.add_argument("study", type=Path, metavar="STUDY", help=what + stored)
        return sub

    fitting = command(fit.fit)
    fit.add_arguments(fitting)
    _add_json(fitting)
    _add_reading(fitting)
    _add_run(command(run.run))
    _add_ask(command(ask.ask))
    _add_work(command(work.work))
    _add_tell(command(tell.tell))
    _add_result(command(status.status))
    _add_assess(command(assess.assess))
    _add_export(command(export.export))
    _add_report(command(export.report))
    if not (sys.argv[1:] if argv is None else argv):
        parser.exit(2, parser.format_help())
    return parser.parse_args(argv)


def _add_run(parser: argparse.ArgumentParser) -> None:
    _add_carrying(parser)
    _add_running(parser)


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_jobs(parser)
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--dask", metavar="ADDRESS", help="use this running Dask scheduler")
    cluster.add_argument("--ray", metavar="ADDRESS", help="use this running Ray cluster")
    add("--max-replications", type=_count, metavar="N", help="stop once the study holds so many")
    add("--timeout", type=float, metavar="SECONDS", help="stop after so long")
    _add_run_timeout(parser)
    add("--log", action="store_true", help="a line for each round, in place of the bar")
    add("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")
    _add_result(parser)


def _add_ask(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fill", type=_count, metavar="N", help="add the likeliest rows, up to N in all")
    add("--ahead", action="store_true", help="add what the next rounds will probably need")
    add("--limit", type=_count, metavar="N", help="write at most so many rows")
    _add_carrying(parser)
    _add_output(parser)


def _add_work(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sheet_file", type=Path, metavar="SHEET", help="what `rsb ask --output` wrote")
    add("--part", type=_part, default=(1, 1), metavar="I/N", help="run only part I of N")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="CSV, added to row by row")
    _add_jobs(parser)
    _add_run_timeout(parser)
    _add_reading(parser)


def _add_tell(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="with id and each output; a pattern such as 'out/*.csv'; - is standard input",
    )
    add = parser.add_argument
    add("--correct", action="store_true", help="let these values replace stored ones that differ")
    add("--require-new", action="store_true", help="exit with 1 if no value is new")
    _add_carrying(parser)
    _add_json(parser)
    _add_reading(parser)


def _add_assess(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--choice",
        metavar="ALTERNATIVE",
        help='such as 9 or "desks=9 kiosks=2" (default: the selection)',
    )
    add("--no-run", action="store_true", help="only store it, for `rsb ask` and `rsb tell`")
    add("--budget", type=_count, metavar="N", help="raise its cap on replications")
    _add_running(parser)


def _add_export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--table", action="store_true", help="instead, CSV of each system's means")
    add("--checkpoint", action="store_true", help="instead, the whole study as JSON")
    _add_output(parser)


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--title", help="the report's heading")
    _add_output(parser, "beside the study, such as study.html")


def _add_carrying(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--carry-forward",
        action="store_true",
        help="if the study file was edited, go on with the values that still fit it",
    )
    parser.add_argument(
        "--ignore-metadata",
        action="store_true",
        help="with --carry-forward: keep the values although the metadata have changed",
    )


def _add_jobs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-j", "--jobs", type=int, default=1, metavar="N", help="processes; -1 is one for each core")


def _add_run_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--run-timeout", type=_seconds, metavar="SECONDS", help="the limit for one replication"
    )


def _add_result(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="exit with 3 if it is not finished")
    _add_json(parser)


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_output(parser: argparse.ArgumentParser, default: str = "standard output") -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=f"(default: {default})")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files (needed only if a message asks)").add_argument
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", metavar="MARK", help="the character between cells, or tab")
    add("--durations", choices=("m:s", "h:m"), help="what 4:27 means")
    add("--encoding", metavar="NAME", help="the code page, such as cp1251")
    add("--header", type=int, metavar="LINE", help="the header's line; 0 if there is none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _count(text: str) -> int:
    with suppress(ValueError):
        if (number := float(text)).is_integer() and number > 0:
            return int(number)
    raise argparse.ArgumentTypeError(f"give a whole number above 0, not {text!r}")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"give a number of seconds above 0, not {text!r}")


def _part(text: str) -> tuple[int, int]:
    number, _, parts = text.partition("/")
    with suppress(ValueError):
        if 1 <= int(number) <= int(parts):
            return int(number), int(parts)
    raise argparse.ArgumentTypeError(f"give I/N with I from 1 to N, such as 3/100, not {text!r}")


class _Paragraphs(argparse.HelpFormatter):
    """Wraps each paragraph by itself."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        fill = super()._fill_text
        return "\n\n".join(fill(paragraph, width, indent) for paragraph in text.split("\n\n"))


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, because that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"rsb {version('rsb-asktell')}")
        parser.exit()
