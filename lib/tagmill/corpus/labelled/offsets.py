"""From spans of characters to spans of tokens."""

import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from tagmill.corpus.labelled.schemes import Span
from tagmill.corpus.labelled.sentences import MarkedText, Sentence
from tagmill.text.versions import TOKENIZER

Offsets = Sequence[tuple[int, int]]


def token_spans(text: str, split: Sequence[Offsets], spans: Iterable[Span], repairs: Counter[str]) -> list[Span]:
    """A span that cuts a token grows to hold it. Of two that overlap the longer stays, or else the earlier."""
    starts = [start for sentence in split for start, _ in sentence]
    ends = [end for sentence in split for _, end in sentence]
    grown = []
    for start, end, kind in spans:
        first, stop = bisect.bisect_right(ends, start), bisect.bisect_left(starts, end)
        if first >= stop or not text[start:end].strip():
            repairs["spans dropped because they hold no token"] += 1
            continue
        if starts[first] < start or ends[stop - 1] > end:
            repairs["spans widened because they cut a token"] += 1
        grown.append((first, stop, kind))
    taken = bytearray(len(starts))
    kept = []
    for first, stop, kind in sorted(grown, key=lambda span: (span[0] - span[1], span[0])):
        if 1 in taken[first:stop]:
            repairs["spans dropped because they overlap a longer one"] += 1
        else:
            taken[first:stop] = b"\1" * (stop - first)
            kept.append((first, stop, kind))
    return sorted(kept)


def group_sentences(split: Sequence[Offsets], spans: Sequence[Span]) -> Iterator[tuple[Offsets, list[Span]]]:
    """Each sentence with its own spans. A span across a sentence's end shows that it was no end."""
    offsets: list[tuple[int, int]] = []
    inside: list[Span] = []
    first = next_span = 0
    for sentence in split:
        offsets += sentence
        while next_span < len(spans) and spans[next_span][0] < first + len(offsets):
            start, end, kind = spans[next_span]
            inside.append((start - first, end - first, kind))
            next_span += 1
        if offsets and (not inside or inside[-1][1] <= len(offsets)):
            yield offsets, inside
            first, offsets, inside = first + len(offsets), [], []


def to_sentences(texts: Sequence[MarkedText], repairs: Counter[str], tokenizer: int = TOKENIZER) -> list[Sentence]:
    """Tokenize texts whose offsets count code points. Each text is a document."""
    from tagmill.text.tokens import as_strings, split_sentences, tokenize

    sentences = []
    strings = [marked.text for marked in texts]
    words = iter(tokenize(as_strings(strings), tokenizer).words())
    for number, (marked, split) in enumerate(zip(texts, split_sentences(strings, tokenizer), strict=True), 1):
        spans = token_spans(marked.text, split, [(mark.start, mark.end, mark.type) for mark in marked.marks], repairs)
        for offsets, inside in group_sentences(split, spans):
            sentences.append(Sentence([next(words) for _ in offsets], inside, number, marked.line))
    return sentences
