"""CoNLL and CoNLL-U: a token and its label on each line. Any file that no other reader takes is tried as this."""

from collections.abc import Mapping

from tagmill.corpus.labelled.columns import Columns, detect_columns, read_sentences
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Sentence
from tagmill.corpus.labelled.tags import label_sentences
from tagmill.errors import TagmillError


def detect(given: LabelledInput) -> bool:
    return True


def has_labels(head: LabelledInput) -> bool:
    lines = head.head.replace("\r\n", "\n").replace("\r", "\n").split("\n")[:5000]
    columns = None if _advice(head) else detect_columns(lines)
    return columns is not None and _is_labelled(list(read_sentences(lines, columns)), columns, head.label_map)


def read(given: LabelledInput) -> LabelledFile:
    if advice := _advice(given):
        raise TagmillError(f"{given.file} {advice}.")
    text = given.text()
    if not text.strip():
        return LabelledFile("empty", [], given.task or "entities")
    lines = text.split("\n")
    if columns := detect_columns(lines, given.task):
        sentences = list(read_sentences(lines, columns, "\n-DOCSTART-" in text))
        if given.task == "token" or _is_labelled(sentences[:1000], columns, given.label_map):
            task = label_sentences(sentences, given, () if columns.is_inline else lines)
            return LabelledFile(columns.describe(), sentences, task)
    raise TagmillError(
        f"{given.file} does not look like labelled data. Expected CoNLL (a token and its label, such as B-PER or O, on "
        "each line), JSON with character spans or with tokens and ner_tags, brat's .txt with its .ann, or WebAnno TSV."
    )


def _advice(given: LabelledInput) -> str:
    if given.data.startswith(b"PK\x03\x04"):
        return "is a workbook or another office file. Save it as CSV"
    return "is XML. Export its labels as CoNLL, WebAnno TSV or JSON" if given.head.lstrip().startswith("<?xml") else ""


def _is_labelled(sentences: list[Sentence], columns: Columns, label_map: Mapping[str, str]) -> bool:
    """Prose and tables of documents also split into columns, but not into single words with labels that repeat."""
    tokens = [token for sentence in sentences for token in sentence.tokens]
    labels = [label for sentence in sentences for label in sentence.labels or ()]
    if 2 * sum(" " in token or not token for token in tokens) > len(tokens) or not tokens:
        return False
    if columns.conllu or columns.entities:
        return True
    kinds = set(labels) - set(label_map)
    repeat = len(kinds) <= len(labels) // 5 or (len(kinds) <= 60 and all(label == label.upper() for label in kinds))
    has_sentences = len(sentences) > 1 or (len(tokens) < 200 and columns.separator in (None, "\t"))
    return repeat and has_sentences and not any(" " in label for label in kinds)
