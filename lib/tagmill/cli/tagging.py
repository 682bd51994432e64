"""The results of `tagmill tag` as batches of Python values, from this process or from Spark."""

import argparse
import contextlib
import itertools
import json
import logging
import sys
import tempfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import msgspec

import tagmill
from tagmill.cli.output import Entities
from tagmill.cli.reading import read_options
from tagmill.cli.result_files import Result
from tagmill.corpus.counts import Counts, report, require_readable, total
from tagmill.corpus.documents.reader import Batch
from tagmill.corpus.documents.stream import read_documents
from tagmill.corpus.records import Deletion

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession

log = logging.getLogger(__name__)

_REJECTS_SHOWN = 10
_SPARK_BATCH = 5000


class Tagging:
    def __init__(self, args: argparse.Namespace, is_linked: bool) -> None:
        self._args, self._options = args, read_options(args)
        self._linker = tagmill.load_linker(args.kb, args.overrides, args.watch) if is_linked else None
        self._deletions: set[Deletion] = set()
        self.tallies: list[Counts] = []  # once all the results have been taken

    def as_read(self, keep_deletions: bool = False) -> Iterator[list[Result]]:
        from tagmill.text.tokens import as_strings

        tagger = tagmill.load(self._args.model)
        if not self._args.inputs and sys.stdin.isatty():
            log.info("Type a text and press Enter. Ctrl-D ends.")
        for batch in self._accounted(read_documents(self._args.inputs or ["-"], self._options, strict=False)):
            self._deletions.update(batch.deletions if keep_deletions else ())
            if documents := batch.documents:
                texts = as_strings([document.text for document in documents])
                found = self._entities(
                    tagger.tag_arrow(texts, min_confidence=self._args.min_confidence),
                    texts,
                    [each.lang for each in documents],
                )
                pairs: Any = zip(documents, found, strict=True)
                yield [Result.of(each, entities) for each, entities in pairs]

    def without_deleted(self) -> Iterator[list[Result]]:
        """Held on disk until all has been read, since a post may be deleted by the last record."""
        with tempfile.TemporaryFile() as held:
            held.writelines(msgspec.json.encode(results) + b"\n" for results in self.as_read(keep_deletions=True))
            require_readable(self.tallies, self._args.max_reject_share)
            deleted = {id for id, replaced_by in self._deletions if replaced_by is None}
            gone = {each.id for each in self._deletions} | {
                each.replaced_by for each in self._deletions if each.id in deleted
            }
            held.seek(0)
            for line in held:
                yield [result for result in msgspec.json.decode(line, type=list[Result]) if result.id not in gone]

    def on_spark(self, spark: "SparkSession") -> Iterator[list[Result]]:
        """A partition at a time comes to the driver, which writes the one file."""
        import pyarrow as pa

        from tagmill.spark.inputs.documents import read_corpus
        from tagmill.spark.tagging import open_model, with_entities
        from tagmill.spark.versions import to_arrow_schema
        from tagmill.text.tokens import as_strings

        args, model = self._args, open_model(spark, self._args.model)
        documents = read_corpus(spark, args.inputs, self._options, args.max_reject_share, args.rejects)
        texts = documents.select("id", "text", "source", "date", "lang", "metadata", "repost_of", "detected_lang")
        tagged = with_entities(texts, "text", model=model, min_confidence=args.min_confidence)
        kind, rows = to_arrow_schema(tagged.select("entities").schema)[0].type, tagged.toLocalIterator(True)
        while batch := list(itertools.islice(rows, _SPARK_BATCH)):
            entities = pa.array([[each.asDict() for each in row.entities] for row in batch], kind)
            found = self._entities(entities, as_strings([row.text for row in batch]), [row.lang for row in batch])
            yield [Result.of(row, each) for row, each in zip(batch, found, strict=True)]

    def _entities(self, found: "pa.ListArray", texts: "pa.Array", languages: list[str | None]) -> list[Entities]:
        from tagmill.text.tokens import as_strings

        listed = (self._linker.link_arrow(found, texts, as_strings(languages)) if self._linker else found).to_pylist()
        for entity in itertools.chain.from_iterable(listed):
            entity["confidence"] = round(entity["confidence"], 4)
            if entity.get("link_confidence"):
                entity["link_confidence"] = round(entity["link_confidence"], 4)
        return listed

    def _accounted(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Rejects and each file's account go to standard error."""
        args, tallies, rejected = self._args, {}, 0
        with contextlib.ExitStack() as stack:
            saved = stack.enter_context(open(args.rejects, "w", encoding="utf-8")) if args.rejects else None
            bar = None
            if args.inputs and sys.stderr.isatty() and (args.out or not sys.stdout.isatty()):
                from tagmill.progress import progress

                bar = stack.enter_context(progress(None, "Tagging", "documents"))
            for batch in batches:
                tallies[batch.counts.file] = batch.counts
                for reject in batch.rejects:
                    if (rejected := rejected + 1) <= _REJECTS_SHOWN:
                        log.warning("%s:%d: rejected: %s", batch.file, reject.position, reject.reason)
                    if saved:
                        print(json.dumps({"file": batch.file, **reject._asdict()}), file=saved)
                yield batch
                if bar is not None:
                    bar.update(len(batch.documents))
        self.tallies = list(tallies.values())
        summed = total(self.tallies)
        if args.inputs or summed.documents != summed.records or summed.remarks:
            log.info("%s", report(self.tallies))
        if rejected > _REJECTS_SHOWN and not args.rejects:
            log.warning("To see all %d rejects, give --rejects FILE.", rejected)
