"""tagmill models: the registry."""

import argparse
import dataclasses
import json

from tagmill.cli.configured import add_conf_option, open_run
from tagmill.cli.tables import print_table
from tagmill.errors import TagmillError

HELP = "List the registered models, promote one, or roll back to the one before."
EXAMPLE = "tagmill models promote 3 --conf conf/tagmill.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("list", "promote", "rollback"), default="list")
    parser.add_argument("model", nargs="?", metavar="VERSION", help="for promote, a version or a model id")
    parser.add_argument("--json", action="store_true", help="print every column, one JSON line a version")
    add_conf_option(parser)


def run(args: argparse.Namespace) -> None:
    if (args.action == "promote") != (args.model is not None):
        raise TagmillError("`promote` takes a version, as in `tagmill models promote 3`. The other actions take none.")
    registry = open_run(args).registry
    if args.action == "list":
        versions = registry.versions()
    else:
        with registry.editing() as versions:
            versions.promote(versions.find(args.model)) if args.model else versions.roll_back()
    if args.json:
        for version in versions:
            print(json.dumps(dataclasses.asdict(version), default=str))
    else:
        rows = [(v.version, v.model, v.status, v.date, v.dev_f1 and 100 * v.dev_f1, v.fingerprint) for v in versions]
        print_table(("version", "model", "status", "date", "dev F1", "fingerprint"), rows)
