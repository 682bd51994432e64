"""Parse the command line, run one command and turn its errors into exit codes."""

import argparse
import contextlib
import importlib
import os
import pkgutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from tagmill.cli import commands
from tagmill.cli.output import escaped
from tagmill.cli.running import exit_code_of
from tagmill.version import __version__

GROUPS = {
    "find entities": ("tag", "check", "demo"),
    "keep tables up to date": ("init", "run", "top", "sql"),
    "train and score a model": ("train", "evaluate", "compare", "explain", "inspect"),
    "get more labels": ("suggest", "label", "teach", "fetch"),
    "fit your domain": ("adapt", "represent", "experiment", "kb"),
    "maintain the corpus and tables": ("normalize", "models", "retag", "relink", "forget", "compact"),
}
"""The order of `--help`. A module in `commands` that is not named here is listed last."""


class _Terminal:
    """Standard output, with the control codes in all that a command prints spelt out."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(escaped(text.replace("\r\n", "\n")))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _overview(helps: dict[str, str]) -> str:
    others = sorted(helps.keys() - {name for names in GROUPS.values() for name in names})
    lines = ["Find the people, places and organisations in tweets and news."]
    for title, names in [*GROUPS.items(), ("other commands", others)]:
        entries = [f"  {name:<12}{helps[name]}" for name in names if name in helps]
        lines += [f"\n{title}:"] * bool(entries) + [textwrap.fill(e, 100, subsequent_indent=" " * 14) for e in entries]
    return "\n".join(lines)


def build_parser() -> argparse.ArgumentParser:
    """Command modules import their heavy dependencies inside `run`, so that `--help` answers at once."""
    parser = argparse.ArgumentParser(
        prog="tagmill",
        usage="tagmill COMMAND [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="To start, try `tagmill tag FILE` or `tagmill demo`. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"tagmill {__version__}")
    subparsers = parser.add_subparsers(prog="tagmill", metavar="COMMAND", required=True, help=argparse.SUPPRESS)
    for found in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(
            found.name,
            description=command.HELP,
            epilog=f"example:\n  {command.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_arguments(subparser)
        subparser.add_argument("-v", "--verbose", action="store_true", help="show Spark's log and tracebacks")
        subparser.set_defaults(run=command.run)
    parser.description = _overview({name: each.description or "" for name, each in subparsers.choices.items()})
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser, words = build_parser(), sys.argv[1:] if argv is None else argv
    if not words:
        parser.print_help(sys.stderr)
        return 2
    args = parser.parse_args(words)
    try:
        with contextlib.redirect_stdout(_Terminal(sys.stdout) if sys.stdout.isatty() else sys.stdout):
            status = exit_code_of(lambda: args.run(args), args.verbose)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
