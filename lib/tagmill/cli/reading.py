"""The flags that say how to read raw and labelled inputs, for every command that takes them."""

import argparse
import dataclasses
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from tagmill.cli.values import day
from tagmill.corpus.labelled.formats import LABELLED_FORMATS
from tagmill.corpus.options import ReadOptions

if TYPE_CHECKING:
    from tagmill.corpus.labelled.reading import LabelledSource

_METAVARS = {"date": "DAY", "date_order": "ORDER", "languages": "en,es", "keep": "NAME,..."}


def _names(value: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in value.split(",") if name.strip())


def _label_pairs(value: str) -> list[tuple[str, str]]:
    pairs = [tuple(side.strip() for side in pair.split("=")) for pair in _names(value)]
    if not pairs or any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise argparse.ArgumentTypeError(f"'{value}' is not a list such as person=PER,product=O")
    return [(pair[0], pair[1]) for pair in pairs]


def add_read_arguments(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """A flag for each field of ReadOptions, but for those that the command names otherwise."""
    group = parser.add_argument_group("reading raw text")
    for option in dataclasses.fields(ReadOptions):
        if option.name not in without:
            group.add_argument(
                f"--{option.name.replace('_', '-')}",
                dest=f"read_{option.name}",
                type={"date": day, "languages": _names, "keep": _names}.get(option.name, str),
                metavar=_METAVARS.get(option.name, "NAME"),
                help=": ".join(filter(None, [option.metadata["help"], ", ".join(option.metadata["choices"] or ())])),
            )


def read_options(args: argparse.Namespace) -> ReadOptions:
    given = {option.name: getattr(args, f"read_{option.name}", None) for option in dataclasses.fields(ReadOptions)}
    return ReadOptions(**{name: value for name, value in given.items() if value is not None})


def add_labelled_arguments(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Pass `without=("format", "encoding")` in a command that also has the flags for raw text."""
    group = parser.add_argument_group("reading labelled data")
    group.add_argument(
        "--label-map",
        type=_label_pairs,
        action="extend",
        metavar="FROM=TO,...",
        help="rename types; O drops one, as in person=PER,product=O",
    )
    group.add_argument("--no-handles", action="store_true", help="do not count @handles as entities")
    group.add_argument("--types", type=_names, metavar="TYPE,...", help="the only types that the files label")
    if "format" not in without:
        formats = f"one of {', '.join(LABELLED_FORMATS)} (default: told from the content)"
        group.add_argument("--format", dest="labelled_format", metavar="NAME", help=formats)
    if "encoding" not in without:
        encodings = "for files that are not UTF-8, UTF-16 or Windows-1252, such as cp1251"
        group.add_argument("--encoding", dest="labelled_encoding", metavar="NAME", help=encodings)


def labelled_sources(paths: Sequence[str] | None, args: argparse.Namespace) -> "list[LabelledSource]":
    from tagmill.corpus.labelled.reading import LabelledSource

    return [
        LabelledSource(
            path,
            labels=dict(args.label_map or ()),
            handles=not args.no_handles,
            types=args.types,
            format=getattr(args, "labelled_format", None),
            encoding=getattr(args, "labelled_encoding", None),
        )
        for path in paths or ()
    ]
