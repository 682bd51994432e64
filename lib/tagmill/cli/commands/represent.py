"""tagmill represent: word clusters, word vectors or rates of capitalisation from unlabelled text."""

import argparse

from tagmill.cli.reading import add_read_arguments, read_options
from tagmill.cli.settings import add_settings, settings_from
from tagmill.cli.writing import check_output
from tagmill.lexicon.settings import RepresentSettings

HELP = "Learn word clusters, word vectors or rates of capitalisation from your text, to train with."
EXAMPLE = "tagmill represent tweets/ --kind clusters --out clusters.tsv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="CORPUS", help="a stored corpus, or files, folders and globs")
    parser.add_argument("--out", required=True, metavar="FILE", help="a text file, one word a line")
    parser.add_argument("--master", metavar="URL", help="the Spark master (default: local)")
    add_settings(parser, RepresentSettings, "what to learn")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    settings, options = settings_from(args, RepresentSettings), read_options(args)
    check_output("--out", args.out, args.inputs)

    from tagmill.pipeline.represent import represent_corpus
    from tagmill.spark.inputs.documents import read_corpus
    from tagmill.spark.progress import task_progress
    from tagmill.spark.session import session

    spark = session(args.master, args.verbose)
    with task_progress(spark, "Counting"):
        words = represent_corpus(spark, read_corpus(spark, args.inputs, options), args.out, settings)
    print(f"Wrote {args.kind} for {words:,} words to {args.out}.")
