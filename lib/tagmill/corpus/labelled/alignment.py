"""Bring other people's tokens to our tokenizer's form, so that a model learns what it will see in raw text."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tagmill.corpus.labelled.boundaries import Names, part_hashtags, trim
from tagmill.corpus.labelled.joining import join_across_languages, join_marks, join_pieces
from tagmill.corpus.labelled.sentences import Sentence
from tagmill.text.versions import ELIDED, FIRST_TOKENIZER, TOKENIZER

# The Penn Treebank's quotes and brackets, and TweetNLP's links, handles and names of verified accounts.
_DISPLAY_NAME = re.compile(r"^\{@(.+)@\}$")
_STAND_INS = {"``": '"', "''": '"', "{{URL}}": "http://url", "{{USERNAME}}": "@user"} | {
    spell(f"-{name}-"): bracket
    for name, bracket in zip(("LRB", "RRB", "LSB", "RSB", "LCB", "RCB"), "()[]{}", strict=True)
    for spell in (str.upper, str.lower)
}
# The tokenizer makes these from a longer word, and might cut them if it met them alone.
_CLITIC = re.compile(r"n['’]t|['’](s|m|d|ll|re|ve)", re.IGNORECASE)
_ELIDED_OR_SUFFIX = re.compile(
    rf"(?i)(?:{ELIDED.replace(' ', '|')})['’]|['’](?:[ae]|[dtnyls]?[aeıiuü]n|[dtnyls]+[aeıiuü]\w*)"
)
_NAME_WITH_ARTICLE = re.compile(r"[A-Z][a-z]*['’][A-ZÀ-Þ]\w*")
_COMPOUND = re.compile(r"[^\W\d]+(-[^\W\d]+)+")


def align(sentences: list[Sentence], repairs: Counter[str], tokenizer: int = TOKENIZER) -> None:
    """Join and split tokens as the tokenizer would, in their plain spelling. Spans follow their tokens."""
    from tagmill.text.plain import DASH

    join_marks(sentences, repairs)
    names = Names(sentences)
    _join(sentences, repairs, tokenizer)
    counts = Counter(token for sentence in sentences for token in sentence.tokens)
    changes = _changes(list(counts), tokenizer)
    if _keeps_hyphens(sentences, counts):
        changes["-"] = [DASH]
    for sentence in sentences:
        if not changes.keys().isdisjoint(sentence.tokens):
            _split(sentence, changes, names, repairs)
        part_hashtags(sentence, names, repairs)


class Prepared(NamedTuple):
    tokens: list[str]
    origins: list[tuple[int, int]]  # for each token, the range of the given ones that it comes from


def prepare(given: Sequence[Sequence[str]], tokenizer: int) -> list[Prepared]:
    """Do what `align` does to sentences without labels, each by itself.

    No file's habit can be known, so a lone hyphen is a dash unless it stands between two words in lower case.
    """
    from tagmill.text.plain import DASH

    sentences = [Sentence([word or "" for word in words], [], 0, 0) for words in given]
    _join(sentences, Counter(), tokenizer)
    changes, prepared = _changes(list({token for each in sentences for token in each.tokens}), tokenizer), []
    for words, sentence in zip(given, sentences, strict=True):
        own, stop = Prepared([], []), 0
        for token in sentence.tokens:
            first, size, stop = stop, len(words[stop] or ""), stop + 1
            while size < len(token):
                size, stop = size + len(words[stop]), stop + 1
            is_dash = token == "-" and not (0 < first < len(words) - 1 and _is_cut(*words[first - 1 : first + 2]))
            parts = [DASH] if is_dash else _parts(token, own.tokens, changes)
            own.tokens.extend(parts)
            own.origins.extend([(first, stop)] * len(parts))
        prepared.append(own)
    return prepared


def _join(sentences: Sequence[Sentence], repairs: Counter[str], tokenizer: int) -> None:
    from tagmill.text.tokens import split_words

    join_pieces(sentences, functools.cache(lambda word: len(split_words([word], tokenizer)[0]) == 1), repairs)
    if tokenizer > FIRST_TOKENIZER:
        join_across_languages(sentences, repairs)


def _parts(token: str, before: Sequence[str], changes: dict[str, list[str]]) -> list[str]:
    """The tokenizer parts `L'Aquila` only where a sentence may begin."""
    is_name = token in changes and before and before[-1][-1:].islower() and _NAME_WITH_ARTICLE.fullmatch(token)
    return [token] if is_name else changes.get(token, [token])


def _is_cut(before: str, token: str, after: str) -> bool:
    return token == "-" and before.islower() and after.islower() and before.isalpha() and after.isalpha()


def _keeps_hyphens(sentences: Sequence[Sentence], counts: Counter[str]) -> bool:
    """Whether the file writes `well-known` as one token, so that a hyphen on its own had spaces around it."""
    whole = sum(count for token, count in counts.items() if "-" in token and _COMPOUND.fullmatch(token))
    cut = sum(
        _is_cut(before, token, after)
        for tokens in (sentence.tokens for sentence in sentences if "-" in sentence.tokens)
        for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False)
    )
    return whole > cut


def _changes(vocabulary: list[str], tokenizer: int) -> dict[str, list[str]]:
    from tagmill.text.tokens import sentence_words

    words = [word for word in vocabulary if not (word.isascii() and word.isalnum() or _CLITIC.fullmatch(word))]
    if tokenizer > FIRST_TOKENIZER:
        words = [word for word in words if not _ELIDED_OR_SUFFIX.fullmatch(word)]
    split = sentence_words([_STAND_INS.get(word) or _DISPLAY_NAME.sub(r"\1", word) for word in words], tokenizer)
    parts = ([part for sentence in each for part in sentence] for each in split)
    return {word: own for word, own in zip(words, parts, strict=True) if own != [word]}


def _split(sentence: Sentence, changes: dict[str, list[str]], names: Names, repairs: Counter[str]) -> None:
    tokens: list[str] = []
    moved = [0]
    for token in sentence.tokens:
        tokens += (parts := _parts(token, tokens, changes))
        if parts != [token]:
            repairs["tokens split or respelt" if parts else "empty tokens dropped"] += 1
        moved.append(len(tokens))
    spans = []
    for start, end, kind in sentence.spans:
        if moved[start] < moved[end]:
            span = moved[start], moved[end], kind
            spans.append(trim(tokens, span, moved[start + 1], moved[end - 1], names))
            repairs.update(["spans trimmed of what was glued to a name"] * (spans[-1] != span))
    sentence.tokens, sentence.spans = tokens, spans
