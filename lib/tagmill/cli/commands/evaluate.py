"""tagmill evaluate"""

import argparse
import json

from tagmill.cli.reading import add_labelled_arguments, labelled_sources
from tagmill.cli.tables import print_table

HELP = "score a model on labelled files"
EXAMPLE = "tagmill evaluate test.conll --model my.tagmill"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labelled", nargs="+", metavar="LABELLED", help="files, folders or globs")
    parser.add_argument("--model", help="a model file (default: the starter model)")
    parser.add_argument("--json", action="store_true", help="write one JSON object, with scores from 0 to 1")
    add_labelled_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from tagmill.corpus.labelled import read_labelled
    from tagmill.evaluate.scores import evaluate
    from tagmill.model.tagger import load

    scores = evaluate(load(args.model), read_labelled(labelled_sources(args.labelled, args)))
    if args.json:
        print(json.dumps(scores.as_dict()))
        return
    rows = [
        (name, *(f"{100 * score:.1f}" for score in (tally.precision, tally.recall, tally.f1)), tally.gold)
        for name, tally in [*scores.by_type.items(), ("overall", scores.overall)]
    ]
    print_table(("type", "precision", "recall", "F1", "gold"), rows)
