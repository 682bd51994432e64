"""brat's standoff format: a document in NAME.txt, and its spans in NAME.ann. See https://brat.nlplab.org/standoff.html."""

import re
from collections import Counter

from tagmill.corpus.labelled.counting import in_code_points
from tagmill.corpus.labelled.offsets import to_sentences
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Mark, MarkedText
from tagmill.errors import TagmillError

_SPAN = re.compile(r"(T\S+)[\t ]+([^\t]+?) (\d{1,12} \d{1,12}(?:; ?\d{1,12} \d{1,12})*)(?:[\t ](.*))?")
_EVENT = re.compile(r"^E\d\S*\s+[^\s:]+:(T\S+)", re.MULTILINE)
_OTHER = re.compile(r"([REAMN]\d\S*|#\S*|\*)\s.*|\s*")  # relations, events, attributes, links and notes


def detect(given: LabelledInput) -> bool:
    return (given.companion or given).file.endswith(".ann")


def read(given: LabelledInput) -> LabelledFile:
    if given.companion is None or not detect(given):
        raise TagmillError(f"{given.file} is half of a brat document. Put NAME.txt and NAME.ann side by side.")
    repairs: Counter[str] = Counter()
    marked = MarkedText(1, given.exact_text(), _marks(given.companion, repairs))
    texts = list(in_code_points([marked], given.companion.file, repairs))
    return LabelledFile(
        "brat", to_sentences(texts, repairs, given.tokenizer), tokenized=True, repairs=repairs, is_document=True
    )


def _marks(annotations: LabelledInput, repairs: Counter[str]) -> list[Mark]:
    text = annotations.text()
    triggers, marks = set(_EVENT.findall(text)), []
    for number, line in enumerate(text.split("\n"), 1):
        if span := _SPAN.fullmatch(line[:10_000].rstrip()):
            name, kind, offsets, quoted = span.groups()
            start, *gaps, end = map(int, re.findall(r"\d+", offsets))
            if name in triggers:
                repairs["spans left out because they mark events"] += 1
            else:
                # brat cuts a span at each line break, and quotes its fragments without what lies between them.
                repairs.update(["spans in fragments read from the first to the last"] * bool(gaps))
                marks.append(Mark(start, end, kind, None if gaps or len(line) > 10_000 else quoted, number))
        elif not _OTHER.fullmatch(line):
            raise TagmillError(
                f"{annotations.file}, line {number}: '{line[:40]}' is not an annotation such as "
                "'T1<tab>PER 0 3<tab>Ana'. Mend or remove that line."
            )
    return marks
