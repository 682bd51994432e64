"""tagmill sql: a query on Spark or DuckDB, with the tables registered."""

import argparse
import itertools
import json
import logging
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tagmill.cli import locating
from tagmill.cli.configured import add_master_option
from tagmill.cli.tables import print_table
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    from pyspark.sql import Row, SparkSession

HELP = "Run a query with Spark or DuckDB on mentions, entities, entity_days, entities_daily and corpus."
EXAMPLE = 'tagmill sql "SELECT type, count(*) FROM mentions GROUP BY type" --conf out/demo'

log = logging.getLogger(__name__)

_MOST_ROWS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="the query, or - to read it from standard input")
    parser.add_argument("tables", nargs="?", help=argparse.SUPPRESS)  # as `top` takes it
    parser.add_argument("--conf", metavar="CONF_OR_FOLDER", help=locating.HELP)
    parser.add_argument("--json", action="store_true", help=f"print all rows as JSON Lines, not {_MOST_ROWS:,} aligned")
    parser.add_argument(
        "--engine",
        choices=("spark", "duckdb"),
        default="spark",
        help="duckdb answers in this process, with no JVM, and has its own dialect of SQL (default: %(default)s)",
    )
    add_master_option(parser)


def run(args: argparse.Namespace) -> None:
    located = locating.locate_tables(args.conf or args.tables)
    query = (sys.stdin.read() if args.query == "-" else args.query).strip()
    if not query:
        raise TagmillError('The query is empty. Try: tagmill sql "SELECT * FROM entities LIMIT 5"')
    # Opening a table takes seconds, so only those that the query may name are registered.
    words = set(re.findall(r"\w+", query.lower()))
    wanted = {name: place for name, place in located.tables.items() if name in words or "show" in words}
    (_ask_duckdb if args.engine == "duckdb" else _ask_spark)(query, wanted, located, args)


def _ask_duckdb(query: str, wanted: Mapping[str, str], located: locating.Located, args: argparse.Namespace) -> None:
    import duckdb

    from tagmill.report.database import connect

    if args.master:
        raise TagmillError("--master is for Spark, and DuckDB runs in this process. Leave out one of the two flags.")
    with connect(wanted) as database:
        registered = [name for name in wanted if database.open(name) is not None]
        try:
            if (result := database.connection.execute(query)) is None:
                raise TagmillError("The query holds only comments.")
            rows = itertools.chain.from_iterable(iter(lambda: result.fetchmany(_MOST_ROWS), []))
            _print([column[0] for column in result.description], rows, args.json)
        except duckdb.Error as error:
            if missing := re.search("Table with name .* does not exist", str(error)):
                raise TagmillError(f"{missing[0]}. {_which_tables(wanted, registered, located)}") from None
            raise TagmillError(str(error).strip()) from None


def _ask_spark(query: str, wanted: Mapping[str, str], located: locating.Located, args: argparse.Namespace) -> None:
    from pyspark.errors import PySparkException

    from tagmill.spark.session import session

    spark = session(args.master, args.verbose, located.spark)
    registered = register_tables(spark, wanted)
    try:
        result = spark.sql(query)
        rows = map(_values, result.toLocalIterator()) if args.json else result.take(_MOST_ROWS + 1)
        _print(result.columns, rows, args.json)
    except PySparkException as error:
        # An error in the query has an SQLSTATE of class 22 (data) or 42 (syntax and names).
        if not (error.getSqlState() or "").startswith(("22", "42", "0A")):
            raise
        hint = [_which_tables(wanted, registered, located)]
        is_about_table = "[TABLE_OR_VIEW_NOT_FOUND]" in str(error)
        said = re.split(r";\n|\n\nJVM" + r"|\s+Verify the spelling" * is_about_table, str(error))[0].strip()
        raise TagmillError(" ".join([said, *hint * is_about_table])) from None
    finally:
        for name in registered:
            spark.catalog.dropTempView(name)


def _which_tables(wanted: Mapping[str, str], registered: Sequence[str], located: locating.Located) -> str:
    absent = [f"There is no table at {place}." for name, place in wanted.items() if name not in registered]
    return " ".join(absent) or f"The tables are {', '.join(located.tables)}."


def register_tables(spark: "SparkSession", locations: Mapping[str, str]) -> list[str]:
    """A view for each table that exists. Returns their names."""
    from tagmill.spark import files
    from tagmill.warehouse.places import is_catalogue_name

    registered = []
    for name, place in locations.items():
        if is_catalogue_name(place):
            rows = spark.table(place) if spark.catalog.tableExists(place) else None
        elif files.exists(spark, f"{place}/_delta_log"):
            rows = spark.read.format("delta").load(files.qualify(spark, place))
        else:  # An earlier release kept the corpus as plain Parquet.
            rows = spark.read.parquet(files.escape_glob(place)) if files.list_names(spark, place) else None
        if rows is not None:
            rows.createOrReplaceTempView(name)
            registered.append(name)
    return registered


def _values(row: "Row") -> list[Any]:
    """List a row's values, with its structs as dictionaries."""
    return list(map(row.asDict(recursive=True).get, row.__fields__))


def _print(columns: Sequence[str], rows: Iterable[Sequence[Any]], as_json: bool) -> None:
    if as_json:
        for row in rows:
            print(json.dumps(dict(zip(columns, row, strict=True)), default=str, ensure_ascii=False))
        return
    first = list(itertools.islice(rows, _MOST_ROWS + 1))
    print_table(columns, [[_cell(value) for value in row] for row in first[:_MOST_ROWS]])
    if len(first) > _MOST_ROWS:
        log.warning("These are the first %s rows. Give --json for all.", f"{_MOST_ROWS:,}")


def _cell(value: Any) -> Any:
    """print_table would round a fraction to one decimal, and show a line break as a broken character."""
    if isinstance(value, float):
        return f"{value:.7g}" if abs(value) < 1e6 else f"{value:.1f}"
    if isinstance(value, bool):
        return str(value).lower()
    return re.sub(r"[\t\r\n]", " ", value) if isinstance(value, str) else value
