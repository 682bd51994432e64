"""Read one file, or one part of a large one, into documents and its account. Spark's tasks call this too."""

import datetime
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, BinaryIO

from tagmill.corpus.counts import UNWANTED, Counts
from tagmill.corpus.decoding import Content, normalized, to_utf8
from tagmill.corpus.documents import mojibake
from tagmill.corpus.documents.dates import DAY, day_numbered
from tagmill.corpus.documents.detection import Layout, detect
from tagmill.corpus.documents.folders import Folders, options_for
from tagmill.corpus.documents.languages import wanted_codes
from tagmill.corpus.files import MEMBER_SEPARATOR, DamagedFile, Expansion, compression_of, decompress, peek
from tagmill.corpus.options import KEEP_ALL, ReadOptions
from tagmill.corpus.readers import reader_of
from tagmill.corpus.records import Ambiguous, Deletion, Document, Member, Notice, Record, Reject, Stop, reject
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    import pyarrow as pa

ID_DIGITS = 16
_RETWEET = re.compile(r"RT @[\w.@-]+:")
_NO_TEXT = "the text is null or empty; if it is in another column, name that with --text-column"


@dataclass
class Batch:
    file: str  # the input, or a member of it
    counts: Counts  # of the input so far: one object for all its batches
    documents: list[Document] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    deletions: list[Deletion] = field(default_factory=list)
    from_corpus: bool = False  # so that duplicates are gone already

    @property
    def deleted_ids(self) -> list[str]:
        return [deletion.id for deletion in self.deletions]

    def to_arrow(self) -> "pa.RecordBatch":
        """The documents, with the schema CORPUS."""
        import pyarrow as pa

        from tagmill.corpus.schema import CORPUS

        def column(field: pa.Field) -> pa.Array:
            if field.name == "file":
                return pa.repeat(self.file, len(self.documents))
            if field.name not in Document.__struct_fields__:
                return pa.nulls(len(self.documents), field.type)
            values = list(map(attrgetter(field.name), self.documents))
            if values and values[0] is values[-1] and values.count(values[0]) == len(values):
                return pa.repeat(pa.scalar(values[0], field.type), len(values))
            return pa.array(values, field.type)

        return pa.record_batch(list(map(column, CORPUS)), schema=CORPUS)


def _detect_languages(documents: list[Document]) -> None:
    if documents:
        from tagmill.language.detection import detect_languages
        from tagmill.text.tokens import as_strings

        for document, code in zip(documents, detect_languages(as_strings([x.text for x in documents])), strict=True):
            document.detected_lang = code


class FileReader:
    def __init__(self, file: str, options: ReadOptions) -> None:
        self.file, self.options = file, options_for(file, options)
        self._folders = Folders(file, options)
        self.counts = Counts(file)
        self.lines = 0  # or rows: where the positions of the file's next part start
        self._today = options.date or datetime.datetime.now(datetime.UTC).date()
        self._languages = wanted_codes(options.languages) if options.languages else None
        self._expansion = Expansion()
        self._depth = 0  # of the archives around the file
        self._mend: Callable[[Document], None] | None = None

    def read(self, blocks: Iterator[bytes], stream: BinaryIO | None = None, size: int = 0) -> Iterator[Batch]:
        """A whole file, of `size` bytes if that is known. `stream`, the same file, saves some formats a copy."""
        return self.account(self._whole(self._expansion.packed_in(blocks, size), stream))

    def read_part(self, blocks: Iterator[bytes], layout: Layout, size: int = 0) -> Iterator[Batch]:
        """Whole lines from an uncompressed file. Positions and numbers count from the part's start."""
        return self.account(self._records(self._expansion.packed_in(blocks, size), layout, None))

    def _whole(self, blocks: Iterator[bytes], stream: BinaryIO | None) -> Iterator[list[Record] | Member]:
        head, blocks = peek(blocks)
        if compression_of(head):
            content = decompress(blocks)
            (head, blocks), stream = peek(self._expansion.unpacked_in(content) if self._depth else content), None
        yield from self._records(blocks, detect(head, self.file, self.options), stream)

    def _records(
        self, blocks: Iterator[bytes], layout: Layout, stream: BinaryIO | None
    ) -> Iterator[list[Record] | Member]:
        self.counts.format = f"{layout.format} of {layout.kind}" if layout.kind else layout.format
        is_as_stored = layout.encoding == "utf-8"
        content = Content(
            to_utf8(blocks, layout.encoding), self.file, stream if is_as_stored else None, self._expansion
        )
        reader = reader_of("lines" if layout.format == "empty" else layout.format)
        try:
            yield from reader.read(content, layout, self.options)
        except DamagedFile as damage:
            content.damage = content.damage or damage
        if content.damage:
            yield [Stop(*reject(content.lines + 1, content.damage, content.cut_line))]
        self.lines = content.lines

    def _member(self, member: Member) -> Iterator[Batch]:
        """As if it were unpacked, so that its documents get the same ids either way."""
        inner = FileReader(f"{self.file}{MEMBER_SEPARATOR}{member.name}", self.options)
        inner._expansion, inner._depth, inner._today = self._expansion, self._depth + 1, self._today
        inner._mend = member.mend
        for batch in inner.account(inner._whole(member.blocks, None)):
            batch.counts = self.counts
            yield batch
        inner.counts.stop = inner.counts.fault and f"{member.name}: {inner.counts.fault}"
        self.counts.add(inner.counts)

    def account(self, batches: Iterable[list[Record] | Member], ordered: bool = True) -> Iterator[Batch]:
        """Count each record, and complete each document. A Delta table's rows are not `ordered`."""
        try:
            for records in batches:
                if isinstance(records, Member):
                    yield from self._member(records)
                elif records:
                    yield self._batch(records, ordered)
        except Ambiguous as question:
            place = ", " if str(question).startswith(("line ", "row ")) else ": "
            raise TagmillError(f"{self.file}{place}{question}") from None

    def _batch(self, records: list[Record], ordered: bool) -> Batch:
        counts, languages = self.counts, self._languages
        batch = Batch(self.file, counts)
        _detect_languages([each for each in records if isinstance(each, Document) and not each.detected_lang])
        for number, record in enumerate(records, counts.records + 1):
            if isinstance(record, Document):
                batch.from_corpus = record.date is not None
                if record.replaces:
                    batch.deletions += [Deletion(id, record.id) for id in record.replaces]
                record.lang = record.lang or self._folders.lang
                if languages is not None and (record.lang or record.detected_lang) not in languages:
                    counts.filtered += 1
                    counts.add_reason(UNWANTED)
                elif not record.text or record.text.isspace():
                    counts.filtered += 1
                    counts.add_reason(_NO_TEXT)
                else:
                    batch.documents.append(self._complete(record, number if ordered else 0))
            elif isinstance(record, Notice):
                counts.notices += 1
                batch.deletions += record.deletions
                if record.reason:
                    counts.add_reason(record.reason)
                if record.remark:
                    counts.add_remark(record.remark)
            else:
                batch.rejects.append(record)
                counts.add_reason(record.reason)
                if isinstance(record, Stop):
                    counts.stop = counts.stop or record.reason
        for name in self.options.keep if batch.documents else ():
            filled = sum(name == KEEP_ALL or name in (document.metadata or ()) for document in batch.documents)
            counts.kept[name] = counts.kept.get(name, 0) + filled
        counts.records += len(records)
        counts.documents += len(batch.documents)
        counts.rejects += len(batch.rejects)
        return batch

    def _complete(self, document: Document, number: int) -> Document:
        if self._mend:
            self._mend(document)
        text = original = document.text
        if not text.isascii():
            text = document.text = normalized("NFC", text)
            if mojibake.is_suspect(original) and document.date is None:
                mojibake.repair(document, original)
        if document.remark:
            self.counts.add_remark(document.remark)
        if not document.is_retweet and text[0] == "R" and _RETWEET.match(text):
            document.is_retweet = True
        usual = "documents" if document.handles is None else "tweets"
        document.source = self.options.source or document.source or usual
        if document.id is None:
            # Not from the path, so that a file that is moved or copied keeps its ids. Nor does a repair change them.
            digest = hashlib.sha1(f"{document.created_at} {text}".encode(), usedforsecurity=False)
            document.id, document.number = f"{digest.hexdigest()[:ID_DIGITS]}-{number}", number
        folders = self._folders
        if document.date is None:  # so it is not from a stored corpus
            if folders.metadata:
                document.metadata = folders.metadata | (document.metadata or {})
            if document.created_at is None:
                document.created_at = folders.created_at
                if folders.remark:
                    self.counts.add_remark(folders.remark)
            document.date = self._today if document.created_at is None else day_numbered(document.created_at // DAY)
        return document
