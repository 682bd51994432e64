"""tagmill check: read files as the other commands would, and say what was found."""

import argparse
import dataclasses
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from tagmill.cli.configured import check_cluster, open_run
from tagmill.cli.reading import add_labelled_arguments, add_read_arguments, labelled_sources, read_options
from tagmill.corpus.labelled.formats import LABELLED_FORMATS
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.readers import FORMATS
from tagmill.errors import TagmillError

HELP = "Say how files will be read, raw or labelled, and what looks wrong in them; or try a cluster."
EXAMPLE = "tagmill check train.conll dev.conll"

_REJECTS_SHOWN = 5
_COLUMNS_SHOWN = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="files, folders or globs")
    parser.add_argument(
        "--cluster", dest="conf", metavar="CONF", help="instead, try what a night with this configuration needs"
    )
    add_labelled_arguments(parser, without=("format", "encoding"))
    add_read_arguments(parser, without=("source", "date"))


def run(args: argparse.Namespace) -> None:
    if bool(args.conf) == bool(args.files):
        raise TagmillError("Give files to check, or --cluster and a configuration file, but not both.")
    if args.conf:
        check_cluster(open_run(args))
    else:
        _check_files(args)


def _check_files(args: argparse.Namespace) -> None:
    from tagmill.corpus import audit
    from tagmill.corpus.files import display_name, find_files
    from tagmill.corpus.labelled.companions import with_companions
    from tagmill.corpus.labelled.reading import looks_labelled, read_local

    named = args.read_format
    is_labelled = named == "conll" or (named in LABELLED_FORMATS and named not in FORMATS)
    options = read_options(argparse.Namespace(**vars(args) | {"read_format": None}) if is_labelled else args)
    may_be_labelled = options.text_column is None and named in (None, *LABELLED_FORMATS)
    source = dataclasses.replace(
        labelled_sources(["."], args)[0], format=named if may_be_labelled else None, encoding=options.encoding
    )
    corpora: dict[str, audit.Corpus] = {}
    folders: dict[str, list[audit.Corpus]] = {}
    paths, failed = with_companions(find_files(args.files), os.path.isfile), 0
    for path, companion in paths:
        file = display_name(path)
        try:
            if not (is_labelled or (may_be_labelled and looks_labelled(path, options.encoding, companion))):
                lines, is_sound = _describe_raw(path, options)
                failed += not is_sound
            elif (corpus := audit.Corpus(*read_local(path, companion, source))).found.is_document:
                folders.setdefault(os.path.dirname(file), []).append(corpus)
                continue
            else:
                corpora[file], lines = corpus, list(audit.describe(corpus))
        except TagmillError as error:
            lines, failed = [f"error: {error}"], failed + 1
        _say(file, *lines)
    for folder, documents in folders.items():
        name = f"{folder or '.'} ({len(documents):,} files)" if len(documents) > 1 else documents[0].found.file
        corpora[name] = audit.joined(documents)
        _say(name, *audit.describe(corpora[name]))
    for warning in audit.warnings_across(corpora, source):
        _say(f"warning: {warning}.")
    if failed:
        raise TagmillError(f"{failed} of {len(paths)} files could not be read.")


def _describe_raw(path: str, options: ReadOptions) -> tuple[list[str], bool]:
    """What to say of a file of documents, and whether the other commands would accept it."""
    from tagmill.corpus.documents.stream import read_documents

    first, days, undated = None, set(), 0
    rejects: list[Any] = []
    for batch in read_documents([path], options, strict=False):
        first = first or next(iter(batch.documents), None)
        days |= {str(document.date) for document in batch.documents if document.created_at is not None}
        undated += sum(document.created_at is None for document in batch.documents)
        rejects += batch.rejects[: _REJECTS_SHOWN - len(rejects)]
    counts = batch.counts
    lines = [f"raw text: {counts.format}", counts.equation()]
    if days:
        lines.append(f"dated {min(days)} to {max(days)}")
    if undated:
        lines.append(f"{undated:,} documents have no date, and will get the run's")
    if first is not None:
        lines.append(f"the first has the id {first.id!r} and begins {first.text[:70]!r}")
    if first is not None and os.path.exists(path) and not Path(path).is_fifo():  # a stream cannot be read twice
        lines += _describe_left_out(path, options)
    lines += [f"warning: {warning}." for warning in counts.warnings()]
    lines += [f"warning: rejected at {reject.position}: {reject.reason}." for reject in rejects]
    return ([*lines, f"error: {counts.fault}."], False) if counts.fault else (lines, True)


def _describe_left_out(path: str, options: ReadOptions) -> list[str]:
    from tagmill.corpus.documents.left_out import left_out, suggested

    if not (columns := left_out(path, options)):
        return []
    title, keep = suggested(columns)
    names = sorted(columns, key=lambda name: name not in (title, *keep))
    more = f" and {len(names) - _COLUMNS_SHOWN:,} more" if len(names) > _COLUMNS_SHOWN else ""
    listed = ", ".join(name[:40] for name in names[:_COLUMNS_SHOWN])
    headline = f"; --title-column {shlex.quote(title)} tags the headline" if title else ""
    return [f"columns left out: {listed}{more} (--keep stores those that it names{headline})"]


def _say(heading: str, *lines: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print("\n  ".join([heading, *lines]).encode(encoding, "backslashreplace").decode(encoding))
