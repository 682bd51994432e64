"""tagmill retag: tag stored days again."""

import argparse

from tagmill.cli.configured import add_conf_option, add_master_option, open_run
from tagmill.cli.values import day

HELP = "Tag a range of days of the corpus again, with a chosen model."
EXAMPLE = "tagmill retag 2025-03-01 2025-03-07 --model 4 --conf conf/tagmill.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("date", type=day, metavar="FIRST", help="the first day")
    parser.add_argument("through", type=day, nargs="?", metavar="LAST", help="the last day (default: the first)")
    parser.add_argument("--model", help="a version, model id, model file or `starter` (default: the current one)")
    add_conf_option(parser)
    add_master_option(parser)


def run(args: argparse.Namespace) -> None:
    args.through = args.through or args.date
    opened = open_run(args)

    from tagmill.pipeline.run import run_retag

    run_retag(opened, args.model)
