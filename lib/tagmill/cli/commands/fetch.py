"""tagmill fetch"""

import argparse
from pathlib import Path

from tagmill.cli.tables import print_table
from tagmill.errors import unknown

HELP = "Download openly licensed labelled corpora, or list them."
EXAMPLE = "tagmill fetch btc && tagmill train data/btc/train.conll --dev data/btc/dev.conll --out btc.tagmill"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="leave it out to see the list")
    parser.add_argument("--out", default="data", metavar="DIR", help="each goes to DIR/NAME (default: data)")
    parser.add_argument("--mirror", metavar="URL", help="in place of https://raw.githubusercontent.com")


def run(args: argparse.Namespace) -> None:
    from tagmill.corpus.public import catalogue, fetch

    corpora = catalogue()
    if not args.names:
        print_table(("name", "licence", "what"), [(name, each.licence, each.about) for name, each in corpora.items()])
    for name in set(args.names) - corpora.keys():
        raise unknown("corpus", name, corpora)
    for name in args.names:
        corpus = corpora[name]
        paths = fetch(corpus, Path(args.out, name), args.mirror)
        rows = [(name, corpus.about), ("credit", corpus.credit), ("licence", corpus.licence)]
        print_table((), rows + [("file", path) for path in paths])
