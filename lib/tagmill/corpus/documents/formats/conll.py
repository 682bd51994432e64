"""The text of CoNLL files."""

from collections import Counter
from collections.abc import Iterator

from tagmill.corpus.decoding import Content, text_of
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.tweets import unescape
from tagmill.corpus.labelled.columns import Columns, detect_columns, read_sentences
from tagmill.corpus.labelled.joining import join_marks
from tagmill.corpus.labelled.schemes import is_scheme_label
from tagmill.corpus.labelled.sentences import Sentence
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord, Document, Record, reject

_CONLL_BATCH = 5000


def detect(head: Head) -> Layout | None:
    asked = head.options.format == "conll"
    columns = None if head.options.text_column else _columns(head.lines, asked or head.suffix.startswith("conll"))
    if asked and not columns:
        raise Ambiguous("it is not CoNLL: its lines do not hold a token and a label each. Leave out --format.")
    return head.layout("conll", details=columns) if columns else None


def _columns(lines: list[bytes], expected: bool) -> Columns | None:
    texts = [line.decode(errors="replace") for line in lines[:500]]
    columns = detect_columns(texts)
    if columns is None or expected or columns.conllu or columns.is_inline:
        return columns
    # "Plan B" and "I do" have what look like labels, so ask for several lines and an unmistakable one.
    labels = [cells[columns.label] for text in texts if len(cells := text.split(columns.separator)) == columns.width]
    labels = [label.strip() for label in labels]
    sure = "O" in labels or all(len(label) > 2 and label[1] == "-" and label.isupper() for label in labels)
    in_scheme = sum(map(is_scheme_label, labels)) > 0.6 * len(labels)
    return columns if columns.entities and len(labels) > 1 and sure and in_scheme else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    """Tokens joined by spaces. A document that the file marks has a sentence a paragraph."""
    records: list[Record] = []

    def decoded() -> Iterator[str]:
        for lines in content.numbered_lines():
            for number, line in lines:
                try:
                    yield text_of(line)
                except BadRecord as fault:
                    records.append(reject(number, fault, line))
                    yield ""

    def flush() -> list[Record]:
        join_marks(sentences, Counter())
        documents: dict[int, tuple[int, list[str]]] = {}
        for sentence in sentences:
            documents.setdefault(sentence.document, (sentence.line, []))[1].append(
                " ".join(filter(None, sentence.tokens))
            )
        done = [Document(line, unescape("\n\n".join(texts))) for line, texts in documents.values()] + records
        sentences.clear()
        records.clear()
        return done

    sentences: list[Sentence] = []
    for sentence in read_sentences(decoded(), layout.details):
        if len(sentences) >= _CONLL_BATCH and sentence.document != sentences[-1].document:
            yield flush()
        sentences.append(sentence)
    yield flush()
