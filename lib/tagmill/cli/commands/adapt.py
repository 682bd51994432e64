"""tagmill adapt"""

import argparse

from tagmill.adapt.settings import AdaptSettings
from tagmill.cli.reading import add_read_arguments, read_options
from tagmill.cli.settings import add_settings, settings_from

HELP = "adapt a model to another domain"
EXAMPLE = "tagmill adapt news.tagmill --source news/ --target tweets/ --out tweets.tagmill"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model to adapt")
    parser.add_argument("--source", nargs="+", required=True, metavar="CORPUS", help="text like the training data")
    parser.add_argument("--target", nargs="+", required=True, metavar="CORPUS", help="text like what you will tag")
    parser.add_argument("--out", required=True, metavar="MODEL", help="the model file to write")
    parser.add_argument("--master", metavar="URL", help="a Spark master, such as local[4] or yarn")
    add_settings(parser, AdaptSettings, "adapting")
    add_read_arguments(parser, without=("source", "date"))


def run(args: argparse.Namespace) -> None:
    from tagmill.model.file import to_bytes
    from tagmill.spark import files
    from tagmill.spark.adaptation import adapt_on_spark
    from tagmill.spark.reading import read_corpus
    from tagmill.spark.session import session
    from tagmill.spark.tagging import open_model

    settings, spark = settings_from(args, AdaptSettings), session(args.master, args.verbose)
    source, target = (read_corpus(spark, paths, read_options(args)) for paths in (args.source, args.target))
    model = adapt_on_spark(spark, open_model(spark, args.model), source, target, settings)
    files.write_bytes(spark, args.out, to_bytes(model))
    print(f"{args.out}: model {model.id}, bias {dict(zip(model.types, model.bias, strict=True))}")
