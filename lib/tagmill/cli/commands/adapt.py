"""tagmill adapt"""

import argparse
import dataclasses
from typing import TYPE_CHECKING

from tagmill.adapt.settings import METHODS, AdaptSettings
from tagmill.cli.placement import needs_spark, size_of
from tagmill.cli.reading import add_labelled_arguments, add_read_arguments, labelled_sources, read_options
from tagmill.cli.settings import add_settings, settings_from
from tagmill.cli.tables import print_table
from tagmill.cli.writing import check_output
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from tagmill.corpus.labelled.reading import LabelledSource
    from tagmill.model.model import Model

HELP = "Adjust a model to text that is unlike its training data, with few labels or none."
EXAMPLE = "tagmill adapt news.tagmill --source news/ --target tweets/ --out tweets.tagmill"

_MOST_BYTES_IN_PROCESS = 256 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model to adapt, or `starter`")
    corpora = {"nargs": "+", "action": "extend", "default": []}
    for flag, metavar, text in (
        ("--source", "CORPUS", "text like the model's training data"),
        ("--target", "CORPUS", "text like what you will tag"),
        ("--train", "LABELLED", "the model's training data, for methods that train again"),
    ):
        parser.add_argument(flag, metavar=metavar, help=text, **corpora)  # type: ignore[arg-type]
    parser.add_argument("--out", required=True, metavar="MODEL", help="the model file to write")
    parser.add_argument("--master", metavar="URL", help="adapt on this Spark master, such as local[4] or yarn")
    add_settings(parser, AdaptSettings, "adapting")
    add_read_arguments(parser, without=("source", "date"))
    add_labelled_arguments(parser, without=("format", "encoding"))


def _inputs(args: argparse.Namespace, settings: AdaptSettings) -> list[str]:
    return [*args.source, *args.target, *args.train, *settings.labels]


def _check(args: argparse.Namespace, settings: AdaptSettings) -> None:
    method = "theta" if settings.method == "auto" and not settings.labels else settings.method
    if missing := [f"--{name}" for name in METHODS[method].reads if not getattr(args, name)]:
        raise TagmillError(f"The method {settings.method} needs {' and '.join(missing)}.")
    if settings.labels and "labels" not in METHODS[method].reads:
        raise TagmillError(f"The method {method} uses no labels. Add --method auto, or drop --labels.")
    check_output("--out", args.out, _inputs(args, settings))


def _needs_spark(args: argparse.Namespace, settings: AdaptSettings) -> bool:
    inputs = _inputs(args, settings)
    paths = [*inputs, args.model, args.out, settings.pos or ""]
    return needs_spark(args.master, paths) or size_of(inputs) > _MOST_BYTES_IN_PROCESS


def _training_data(args: argparse.Namespace, model: "Model") -> "list[LabelledSource]":
    """--label-map holds for all labelled files; --types and --no-handles describe the target's."""
    return [dataclasses.replace(each, types=None, handles=model.handles) for each in _sources(args.train, args, model)]


def _sources(paths: "Sequence[str]", args: argparse.Namespace, model: "Model") -> "list[LabelledSource]":
    from tagmill.corpus.labelled.reading import for_tokenizer

    return for_tokenizer(labelled_sources(paths, args), model.tokenizer)


def _in_process(args: argparse.Namespace, settings: AdaptSettings) -> "Model":
    from tagmill.adapt.methods import adapt
    from tagmill.adapt.sampling import read_domain
    from tagmill.adapt.shift import NO_DOMAIN, LocalTraining, Shift
    from tagmill.corpus.labelled.reading import read_labelled
    from tagmill.model.file import read_model, write_model

    given, options = read_model(args.model), read_options(args)
    source, target = (
        read_domain(each, options, settings) if each else NO_DOMAIN for each in (args.source, args.target)
    )
    training = LocalTraining(read_labelled(_training_data(args, given), "entities")) if args.train else None
    labels = read_labelled(_sources(settings.labels, args, given), "entities") if settings.labels else None
    pos = read_model(settings.pos) if settings.pos else None
    model = adapt(Shift(given, settings, source, target, training, labels, pos))
    write_model(model, args.out)
    return model


def _on_spark(args: argparse.Namespace, settings: AdaptSettings) -> "Model":
    from tagmill.model.file import to_bytes
    from tagmill.spark import files
    from tagmill.spark.inputs.documents import read_corpus
    from tagmill.spark.learning.adaptation import adapt_on_spark
    from tagmill.spark.session import session
    from tagmill.spark.tagging import open_model

    spark, options = session(args.master, args.verbose), read_options(args)
    given = open_model(spark, args.model)
    labels = _sources(settings.labels, args, given)
    source, target = (read_corpus(spark, each, options) if each else None for each in (args.source, args.target))
    model = adapt_on_spark(spark, given, source, target, settings, _training_data(args, given), labels=labels)
    files.write_bytes(spark, args.out, to_bytes(model))
    return model


def run(args: argparse.Namespace) -> None:
    settings = settings_from(args, AdaptSettings)
    _check(args, settings)
    model = (_on_spark if _needs_spark(args, settings) else _in_process)(args, settings)
    record = model.info["adaptation"]
    if "tried" in record:
        rows = [(each["method"], 100 * each["f1"], "kept" if each["kept"] else "") for each in record["tried"]]
        print_table(("method", "F1", ""), rows)
    if "label_map" in record:
        print("--label-map", ",".join(f"{theirs}={ours}" for theirs, ours in record["label_map"].items()))
    biases = "".join(f", {kind} {bias:+.2f}" for kind, bias in zip(model.types, model.bias, strict=True) if bias)
    print(f"{args.out}: model {model.id}, {settings.method} from {record['from']}{biases}")
