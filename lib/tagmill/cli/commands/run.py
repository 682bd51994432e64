"""tagmill run: every stage, from one configuration file."""

import argparse

from tagmill.cli.configured import add_conf_option, add_master_option, open_run, print_results
from tagmill.cli.values import day

HELP = "Run the whole pipeline from one TOML file."
EXAMPLE = "tagmill run conf/tagmill.toml --date 2025-03-01"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("conf", nargs="?", default=argparse.SUPPRESS, metavar="CONF", help="the same as --conf")
    add_conf_option(parser)
    parser.add_argument(
        "--date", type=day, metavar="DAY", help="fills {date} in paths, and dates undated records (default: today, UTC)"
    )
    add_master_option(parser)


def run(args: argparse.Namespace) -> None:
    opened = open_run(args)

    from tagmill.pipeline.run import run_stages

    run_stages(opened)
    print_results(opened)
