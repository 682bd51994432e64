"""tagmill init"""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from tagmill.errors import TagmillError
from tagmill.pipeline.paths import is_remote

if TYPE_CHECKING:
    from tagmill.pipeline.template import Found

HELP = "Write a commented configuration for your own files."
EXAMPLE = "tagmill init tweets/ news.csv --labelled train.conll --dev dev.conll"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="raw text: a file, folder or glob for each source")
    parser.add_argument("--labelled", action="append", default=[], metavar="FILE", help="to train on (may be repeated)")
    parser.add_argument("--dev", action="append", default=[], metavar="FILE", help="held-out labels (may be repeated)")
    parser.add_argument("--out", default="tagmill.toml", metavar="FILE", help="a new file (default: %(default)s)")


def _look_at(path: str) -> "Found":
    """Describe the start of the first file."""
    from tagmill.corpus.documents.left_out import left_out, suggested
    from tagmill.corpus.documents.stream import read_documents
    from tagmill.corpus.files import find_files
    from tagmill.corpus.options import ReadOptions
    from tagmill.pipeline.keys import flags_as_keys
    from tagmill.pipeline.template import Found

    if is_remote(path) or "{" in path:
        return Found("Not looked at yet: the run finds these files.")
    files = find_files([path])
    counted = "The file" if len(files) == 1 else f"The first of {len(files):,} files"
    try:
        batch = next(read_documents(files[:1]))
        columns = left_out(files[0], ReadOptions())
    except TagmillError as error:
        return Found(f"{counted} could not be read. {flags_as_keys(' '.join(str(error).split()), ReadOptions)}")
    if not batch.documents:
        return Found(f"{counted} starts with no document. Look at it with `tagmill check`.")
    dated = "" if batch.documents[0].created_at else " It has no dates, so documents get the run's."
    title, keep = suggested(columns)
    others = [name for name in columns if name not in (title, *keep)]
    return Found(f"{counted} reads as {batch.counts.format}.{dated}", title, keep, others)


def run(args: argparse.Namespace) -> None:
    from tagmill.corpus.files import find_files
    from tagmill.pipeline.template import template_for

    out = Path(args.out)
    if out.exists():
        raise TagmillError(f"{out} exists already. Edit it, or give another name to --out.")
    for path in (*args.labelled, *args.dev):
        if not is_remote(path):
            find_files([path])
    inputs = {path: _look_at(path) for path in args.inputs}
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(template_for(inputs, args.labelled, args.dev, str(out.parent)), "utf-8")
    for path, found in inputs.items():
        print(f"{path}: {found.summary}")
    print(f"Wrote {out}. Next: tagmill run {shlex.quote(str(out))}")
