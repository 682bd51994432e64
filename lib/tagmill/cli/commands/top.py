"""tagmill top: the most mentioned, the rising and the watched entities, or all about one, with no JVM."""

import argparse
import json
import logging
import os
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from tagmill.cli import locating
from tagmill.cli.tables import Figure, print_table
from tagmill.cli.values import day, positive
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    from tagmill.report.stored import StoredTables

HELP = "Print the most mentioned, rising or watched entities, or all about one."
EXAMPLE = """tagmill top out/demo --type LOC
  tagmill top out/demo --entity Lisbon
  tagmill top --rising --where lang=en
  tagmill top --watch --by outlet"""

log = logging.getLogger(__name__)

Rows = list[dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", nargs="?", metavar="CONF_OR_FOLDER", help=locating.HELP)
    parser.add_argument("--conf", help=argparse.SUPPRESS)  # as the other commands spell it
    question = parser.add_mutually_exclusive_group()
    question.add_argument(
        "--rising",
        action="store_true",
        help="rank by stories on the last run's day, or --since a day, against the same source's 7 days before",
    )
    question.add_argument(
        "--watch",
        nargs="?",
        const="",
        metavar="FILE",
        help="show each listed entity's stories by day, and which spike (default: the configuration's list)",
    )
    question.add_argument(
        "--entity", metavar="NAME_OR_ID", help="show this entity's days, its spellings and what it is mentioned with"
    )
    parser.add_argument("--by", metavar="KEY", help="answer for each value of a kept column, lang, author or source")
    parser.add_argument(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="only documents with this value, in any case; give a key again to allow another value",
    )
    parser.add_argument("--type", help="only entities of this type, such as PER")
    parser.add_argument("--source", help="only this source's documents")
    parser.add_argument("--since", type=day, metavar="DAY", help="the first day to count")
    parser.add_argument("--through", type=day, metavar="DAY", help="the last day to count")
    parser.add_argument(
        "--count", type=positive, default=20, metavar="N", help="the length of a ranking (default: %(default)s)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines")


def _condition(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE, such as lang=en")
    return key, value


def run(args: argparse.Namespace) -> None:
    from tagmill.report.database import connect
    from tagmill.report.runs import last_run_day
    from tagmill.report.selection import Choice
    from tagmill.report.stored import StoredTables

    if args.since and args.through and args.since > args.through:
        raise TagmillError(f"--since {args.since} is after --through {args.through}. Give the first day first.")
    if args.watch and not args.tables and (os.path.isdir(args.watch) or args.watch.endswith(".toml")):
        args.tables, args.watch = args.watch, ""  # `top --watch out` names the tables, as `top --rising out` does.
    located, where = locating.locate_tables(args.tables or args.conf), defaultdict(list)
    for key, value in args.where:
        where[key].append(value)
    choice = Choice(args.source, args.since, args.through, args.by, where)
    with connect(located.tables) as database:
        tables = StoredTables(database, choice, last_run_day(located.out))
        if args.entity:
            _show_entity(tables, args)
        elif args.watch is not None:
            _show_watched(tables, args.watch or located.watch, args)
        elif args.rising:
            _show_rising(tables, args)
        else:
            _print(tables.most_mentioned(args.count, args.type), args, "No entity is mentioned in these documents.")


def _show_rising(tables: "StoredTables", args: argparse.Namespace) -> None:
    days, rows = tables.rising(args.count, args.type)
    if days:
        period = " to ".join(map(str, sorted({days[0], days[-1]})))
        log.info("Stories for every 100 documents of %s, against the same source's days before", period)
    _print(rows, args, "Nothing is rising." if days else "There are no earlier days to compare with.")


def _show_watched(tables: "StoredTables", path: str | None, args: argparse.Namespace) -> None:
    from tagmill.link.watch.table import read_watch_list

    if not path:
        raise TagmillError(
            "There is no watch list. Set `list` under [watch] in the configuration, or give --watch FILE."
        )
    rows = tables.watched(read_watch_list(path).entities, args.type)
    if rows and not args.json:
        log.info("Stories by day. A * marks a spike, and `expected` is for %s.", rows[0]["date"])
        rows = list(map(_days_as_columns, rows))
    _print(rows, args, "The listed entities have no stories in these documents.")


def _days_as_columns(row: dict[str, Any]) -> dict[str, Any]:
    form = "%m-%d" if (row["date"] - row["days"][0]["date"]).days < 365 else "%Y-%m-%d"
    days = {f"{each['date']:{form}}": Figure(f"{'*' * each['spike']}{each['stories']:,}") for each in row["days"]}
    return {name: row[name] for name in ("value", "name", "source")} | days | {n: row[n] for n in ("expected", "spike")}


def _show_entity(tables: "StoredTables", args: argparse.Namespace) -> None:
    entity, *others = tables.find(args.entity, args.type) or [{}]
    if not entity:
        raise TagmillError(f"No entity has the name or id '{args.entity}'. `tagmill top` lists those that there are.")
    if others:
        listed = ", ".join(f"{each['entity_id']} ({each['type']})" for each in others[:5])
        log.info("Other entities have this name too. Give one's id to see it: %s", listed)
    parts = tables.describe(entity["entity_id"], args.count)
    if args.json:
        _print([entity | parts | {"days": _split(parts["days"], args)}], args, "")
        return
    print_table((), [(name, str(value)) for name, value in entity.items() if value is not None])
    if not parts["days"]:
        log.info("It is not mentioned in these documents.")
    for rows in filter(None, parts.values()):
        print()
        _print(rows, args, "", {"name": "mentioned with"})


def _split(rows: Rows, args: argparse.Namespace) -> Rows:
    """Drop `value` unless the answer is split by a key."""
    return rows if args.by else [{name: each for name, each in row.items() if name != "value"} for row in rows]


def _print(rows: Rows, args: argparse.Namespace, if_none: str, headings: dict[str, str] | None = None) -> None:
    rows = _split(rows, args)
    if not rows:
        log.info("%s", if_none)
    elif args.json:
        print(*(json.dumps(row, default=str, ensure_ascii=False) for row in rows), sep="\n")
    else:
        headings = {"value": args.by, "share": "%", "usual_share": "usual %", **(headings or {})}
        shown = [name for name in rows[0] if name != "rise"]
        print_table([headings.get(name, name) for name in shown], [[_cell(row, n) for n in shown] for row in rows])


def _cell(row: dict[str, Any], name: str) -> Any:
    if name == "spike":
        return "spike" if row[name] else ""
    return 100 * row[name] if name.endswith("share") else row[name]
