"""tagmill label: a transformer labels a sample of a corpus, to train on."""

import argparse
import dataclasses

from tagmill.cli.reading import add_read_arguments, read_options
from tagmill.cli.settings import add_settings, settings_from
from tagmill.errors import TagmillError
from tagmill.teach.settings import LabelSettings

HELP = "Have a transformer label a sample of your text, as training data."
EXAMPLE = "tagmill label tweets/ --teacher dslim/bert-base-NER --sample 20000 --out teacher-labels"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="CORPUS", help="a stored corpus, or files, folders and globs")
    parser.add_argument("--out", required=True, metavar="DIR", help="a rerun adds only what this folder lacks")
    parser.add_argument("--master", metavar="URL", help="the Spark master (default: local)")
    add_settings(parser, LabelSettings, "labelling")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from tagmill.pipeline.labelling import label_corpus
    from tagmill.spark.inputs.documents import read_corpus
    from tagmill.spark.session import session
    from tagmill.teach.sources import check_teachers

    settings, options = settings_from(args, LabelSettings), read_options(args)
    check_teachers(settings)
    spark = session(args.master, args.verbose)
    corpus = read_corpus(spark, args.inputs, options)
    done = label_corpus(spark, corpus, out=args.out, **dataclasses.asdict(settings))
    if not done.sampled:
        raise TagmillError(f"There is no text to label in {', '.join(args.inputs)}.")
    print(
        f"{args.out} has labels for all {done.sampled:,} sampled documents. "
        f"This run added {done.documents:,}, with {done.tokens:,} tokens and {done.entities:,} entities."
    )
