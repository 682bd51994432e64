"""tagmill tag: to standard output or a file without a JVM, or into Delta tables on Spark."""

import argparse
import glob
import io
import logging
import os
import re
import shlex
import sys
from pathlib import Path

from tagmill.cli.output import WRITERS
from tagmill.cli.placement import needs_spark
from tagmill.cli.reading import add_read_arguments, read_options
from tagmill.cli.result_files import names_a_file, write_results
from tagmill.cli.values import share
from tagmill.cli.writing import check_output
from tagmill.corpus.options import MAX_REJECT_SHARE
from tagmill.errors import TagmillError

HELP = "Find the entities in files, or in lines from standard input."
EXAMPLE = 'echo "Angela Merkel visited Paris" | tagmill tag'

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", metavar="INPUT", help="files, folders, globs or a stored corpus")
    parser.add_argument("--model", help="a model file, or `starter` (the default)")
    parser.add_argument(
        "--min-confidence",
        type=share,
        default=0.0,
        metavar="P",
        help="leave out entities whose confidence, from 0 to 1, is below this",
    )
    parser.add_argument("--link", action="store_true", help="give each entity a stable id, as Delta tables always do")
    parser.add_argument("--kb", metavar="FILE", help="link with this file from `tagmill kb`, not the embedded one")
    parser.add_argument("--overrides", metavar="FILE", help="link with this CSV file of corrections")
    parser.add_argument("--watch", metavar="FILE", help="also find the names in this CSV file, and give them its ids")
    destination = parser.add_mutually_exclusive_group()
    destination.add_argument(
        "--out", metavar="PATH", help="write a .csv, .jsonl or .parquet file, or for any other name Delta tables"
    )
    destination.add_argument(
        "--output-format",
        choices=WRITERS,
        help="the form of standard output (default: highlight on a terminal, else jsonl)",
    )
    parser.add_argument(
        "--master", metavar="URL", help="with --out, the Spark master (tables default to local; a file needs none)"
    )
    parser.add_argument(
        "--max-reject-share",
        type=share,
        default=MAX_REJECT_SHARE,
        metavar="SHARE",
        help="with --out, write nothing if more of the records than this are unreadable (default: %(default)s); "
        "1 also accepts files that give no document or are cut off",
    )
    parser.add_argument("--rejects", metavar="FILE", help="save unreadable records here as JSON Lines")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    for given in args.inputs:
        # Several words, with neither a folder nor an extension.
        if " " in given and not re.search(r"/|\.\w+$", given) and not (os.path.exists(given) or glob.glob(given)):
            raise TagmillError(f"No file matches {given}. To tag a text: echo {shlex.quote(given)} | tagmill tag")
    if args.rejects:
        check_output("--rejects", args.rejects, args.inputs)
    if args.out is None and args.master:
        raise TagmillError("--master needs --out: without it, tagging runs in this process.")
    is_linked = bool(args.link or args.kb or args.overrides or args.watch)
    if args.out is None:
        _to_standard_output(args, is_linked)
    elif not names_a_file(args.out):
        _to_tables(args)
    elif needs_spark(args.master, [args.out, args.model or "", *args.inputs]):
        _to_file_on_spark(args, is_linked)
    else:
        _to_file(args, is_linked)


def _to_standard_output(args: argparse.Namespace, is_linked: bool) -> None:
    from tagmill.cli.tagging import Tagging
    from tagmill.corpus.counts import require_sound

    # A watch list also changes the spans and types, which every format has.
    if (args.link or args.kb or args.overrides) and not args.watch and args.output_format in ("conll", "doccano"):
        raise TagmillError(
            f"{args.output_format} has no place for links. Use --output-format jsonl, or leave out --link."
        )
    write = WRITERS[args.output_format or ("highlight" if sys.stdout.isatty() else "jsonl")]
    tagging = Tagging(args, is_linked)
    for results in tagging.as_read():
        sys.stdout.buffer.write(write([result[:4] for result in results]))
        sys.stdout.buffer.flush()
    if args.max_reject_share < 1:
        require_sound(tagging.tallies, "Mend or leave out such files, or give --max-reject-share 1.")


def _to_file(args: argparse.Namespace, is_linked: bool) -> None:
    from tagmill.cli.tagging import Tagging
    from tagmill.corpus.files import find_files, writing_whole

    check_output("--out", args.out, find_files(args.inputs))
    with writing_whole(Path(args.out)) as stream:
        results = Tagging(args, is_linked).without_deleted()
        write_results(args.out, stream, results, is_linked, bool(args.watch), args.read_keep or ())
    log.info("Wrote %s", args.out)


def _to_file_on_spark(args: argparse.Namespace, is_linked: bool) -> None:
    from tagmill.cli.tagging import Tagging
    from tagmill.spark import files
    from tagmill.spark.inputs.listing import list_inputs
    from tagmill.spark.session import session

    _require_inputs(args)
    spark = session(args.master, args.verbose)
    if files.exists(spark, f"{args.out}/_delta_log"):
        _to_tables(args)
        return
    if files.qualify(spark, args.out) in (files.qualify(spark, each.path) for each in list_inputs(spark, args.inputs)):
        raise TagmillError(f"{args.out} is one of the inputs, and would be overwritten. Give another name to --out.")
    results = Tagging(args, is_linked).on_spark(spark)
    write_results(args.out, written := io.BytesIO(), results, is_linked, bool(args.watch), args.read_keep or ())
    files.write_bytes(spark, args.out, written.getvalue())
    log.info("Wrote %s", args.out)


def _require_inputs(args: argparse.Namespace) -> None:
    if not args.inputs:
        raise TagmillError("--out needs inputs, since Spark cannot read standard input. Give files or a corpus.")


def _to_tables(args: argparse.Namespace) -> None:
    from tagmill.link.settings import LinkSettings
    from tagmill.pipeline.direct import tag_inputs
    from tagmill.spark.session import session

    _require_inputs(args)
    if args.out.endswith((".tsv", ".json", ".txt", ".conll")):
        log.warning(
            "Warning: --out writes Delta tables for this name. For a file, end it with .csv, .jsonl or .parquet."
        )
    options = read_options(args)
    spark = session(args.master, args.verbose)
    link = LinkSettings(args.kb, args.overrides)
    tables = tag_inputs(
        spark,
        args.inputs,
        args.out,
        args.model,
        options,
        args.min_confidence,
        args.max_reject_share,
        args.rejects,
        link,
        args.watch,
    )
    log.info("Wrote the mentions to %s, and their counts to %s", tables[0], ", ".join(tables[1:]))
