"""DocRED's JSON (Yao et al. 2019): a document's sentences as tokens, and its mentions grouped by entity."""

import itertools
import re

from tagmill.corpus.labelled.formats.json_records import json_records
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Sentence
from tagmill.corpus.records import well_formed
from tagmill.errors import TagmillError

_MENTIONS = re.compile(r'\s*+\[?\s*+\{.*?"vertexSet"\s*+:\s*+\[', re.DOTALL)


def detect(given: LabelledInput) -> bool:
    return _MENTIONS.match(given.head, 0, 50_000) is not None


def read(given: LabelledInput) -> LabelledFile:
    found = LabelledFile("DocRED", [])
    for number, (line, record) in enumerate(json_records(given), 1):
        try:
            words = ([well_formed(str(word)) for word in each] for each in record["sents"])
            sentences = [Sentence(each, [], number, line) for each in words]
            mentions = itertools.chain.from_iterable(record["vertexSet"])
            spans = {(each["sent_id"], *each["pos"], each["type"]) for each in mentions}
            for at, start, end, kind in sorted(spans, key=lambda each: (each[1], -each[2], each[3])):
                sentence = sentences[at]
                if start not in range(end) or end > len(sentence.tokens) or not kind.strip():
                    raise ValueError
                if sentence.spans and sentence.spans[-1][1] > start:
                    found.repairs["spans dropped because they overlap an earlier one"] += 1
                else:
                    sentence.spans.append((int(start), end, well_formed(kind)))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise TagmillError(
                f"{given.file}, line {line}: document {number} does not have DocRED's `sents`, and a `vertexSet` of "
                "mentions that lie within them. Mend or remove it."
            ) from None
        found.sentences += sentences
    return found
