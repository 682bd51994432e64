"""What the commands and the spark-submit jobs that work from a configuration file share."""

import argparse
import datetime
import hashlib
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from tagmill.cli.attempt import add_attempt_options, end_at, write_receipt
from tagmill.cli.running import FOR_THE_USER, exit_code_of
from tagmill.cli.values import day
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    from tagmill.pipeline.state import Run


def add_conf_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--conf", metavar="FILE", help="the configuration file (default: $TAGMILL_CONF, else tagmill.toml)"
    )


def add_master_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--master", metavar="URL", help="the Spark master (default: the configuration's, else local)")


def open_run(args: argparse.Namespace) -> "Run":
    """Check the configuration, and only then start Spark."""
    from tagmill.pipeline.config import load_config
    from tagmill.pipeline.state import Run
    from tagmill.spark.session import pipeline_settings, session

    path = args.conf or os.environ.get("TAGMILL_CONF")
    if not path and not os.path.isfile("tagmill.toml"):
        raise TagmillError(
            "There is no tagmill.toml here. Give --conf FILE, set TAGMILL_CONF, or write one with `tagmill init`."
        )
    config = load_config(path or "tagmill.toml")
    spark = session(getattr(args, "master", None), args.verbose, config.spark)
    pipeline_settings(spark, config.spark)  # A platform's job has a session before tagmill starts.
    date = getattr(args, "date", None) or datetime.datetime.now(datetime.UTC).date()
    return Run(spark, config, date, getattr(args, "through", None), _name(getattr(args, "run_id", None)))


def _name(run_id: str | None) -> str:
    """Name a run by a hash, since Airflow's ids hold colons, which Hadoop refuses in a path."""
    return hashlib.sha256(run_id.encode()).hexdigest()[:16] if run_id else ""


def print_results(run: "Run") -> None:
    from tagmill.cli.tables import print_table

    print_table(("name", "type", "mentions", "documents"), run.tables.top(15))
    print()
    places = {**vars(run.config.tables), "Data Docs": f"{run.folder}/data_docs", "report": run.report}
    print_table((), list(places.items()))


def check_cluster(run: "Run") -> None:
    """Try what a night needs: versions, jars, the workers' Python, and every path and table."""
    from tagmill.pipeline.readiness import try_cluster

    failed = []
    for subject, is_sound, said in try_cluster(run):
        print(f"{'ok' if is_sound else 'FAILED':6}  {subject}: {said}", flush=True)
        failed += [] if is_sound else [subject]
    if failed:
        raise TagmillError(f"A night would fail on: {', '.join(failed)}.")


def run_job(stage: Callable[..., object], takes_model: bool = False, arguments: Sequence[str] | None = None) -> None:
    """The whole of a script in jobs/."""
    parser = argparse.ArgumentParser(description=stage.__doc__, allow_abbrev=False)
    parser.add_argument("conf", metavar="CONF", help="the configuration file")
    parser.add_argument("--date", type=day, metavar="DAY", help="the run's day (default: today, in UTC)")
    parser.add_argument("--through", type=day, metavar="DAY", help="the last day, in a run that tags a range again")
    parser.add_argument("--run-id", metavar="ID", help="any name that all the stages of one run share")
    parser.add_argument("-v", "--verbose", action="store_true", help="show Spark's log and tracebacks")
    if takes_model:
        parser.add_argument("--model", help="a version, model id, model file or `starter` (default: the current one)")
    add_attempt_options(parser)
    args = parser.parse_args(arguments)
    if args.deadline:
        end_at(args.deadline)

    def tell(outcome: str, messages: list[str]) -> None:
        if args.receipt:
            write_receipt(args.receipt, outcome, messages)

    def work() -> None:
        from tagmill.pipeline.arrivals import empty_sources, missed_days

        try:
            run = open_run(args)
            gaps = empty_sources(run) if args.wait_until else []
            if gaps and time.time() < args.wait_until:
                print("Waiting for files.", *gaps, file=sys.stderr)
                tell("waiting", gaps)
            else:
                stage(run, args.model) if takes_model else stage(run)
                tell("done", gaps + missed_days(run) if args.wait_until else [])
        except FOR_THE_USER as error:
            with suppress(Exception):  # The storage may be what is wrong, and then `error` says so.
                tell("refused", [str(error)])
            raise
        run.spark.stop()

    if status := exit_code_of(work, args.verbose):
        sys.exit(status)
