"""tagmill train"""

import argparse
import logging

from tagmill.cli.placement import needs_spark, size_of
from tagmill.cli.reading import add_labelled_arguments, labelled_sources
from tagmill.cli.settings import add_settings, settings_from
from tagmill.cli.writing import check_output
from tagmill.learn.settings import TrainSettings

HELP = "Train a model on labelled files."
EXAMPLE = "tagmill train train.conll --dev dev.conll --recipe best --out my.tagmill"

_MOST_BYTES_IN_PROCESS = 512 << 20
log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labelled", nargs="+", metavar="LABELLED", help="files, folders or globs")
    parser.add_argument("--out", required=True, metavar="MODEL", help="the model file to write")
    parser.add_argument("--dev", action="append", metavar="FILE", help="held-out labels, to stop early and calibrate")
    parser.add_argument("--master", metavar="URL", help="train on this Spark master, such as local[4] or yarn")
    parser.add_argument(
        "--checkpoint", metavar="DIR", help="on Spark, where a killed job resumes from (default: MODEL.checkpoint)"
    )
    add_settings(parser, TrainSettings, "training")
    add_labelled_arguments(parser)


def _needs_spark(args: argparse.Namespace, settings: TrainSettings) -> bool:
    paths = [*args.labelled, *(args.dev or ()), args.out, *settings.paths()]
    return needs_spark(args.master, paths) or (size_of(args.labelled) > _MOST_BYTES_IN_PROCESS and settings.shards > 1)


def run(args: argparse.Namespace) -> None:
    from tagmill.learn.training import train_on_files
    from tagmill.model.file import to_bytes, write_model

    settings = settings_from(args, TrainSettings)
    sources, dev = labelled_sources(args.labelled, args), labelled_sources(args.dev, args)
    check_output("--out", args.out, [*args.labelled, *(args.dev or ())])
    if _needs_spark(args, settings):
        from tagmill.spark import files
        from tagmill.spark.learning.training import train_on_spark
        from tagmill.spark.session import session

        spark, checkpoint = session(args.master, args.verbose), args.checkpoint or f"{args.out}.checkpoint"
        model = train_on_spark(spark, sources, settings, dev, checkpoint)
        files.write_bytes(spark, args.out, to_bytes(model))
        if not files.list_names(spark, checkpoint):
            files.delete(spark, checkpoint)
    else:
        model = train_on_files(sources, settings, dev)
        write_model(model, args.out)
    score = f", dev F1 {100 * model.info['scores']['f1']:.1f}" if dev else ""
    print(f"{args.out}: model {model.id}, {', '.join(model.types)}, {model.info['data']['tokens']:,} tokens{score}")
    if not dev:
        log.info("Give --dev to stop at the best pass and to calibrate confidences.")
