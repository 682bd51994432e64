"""Where a name ends, when a corpus's tokens or its scheme left its annotators no way to say.

One label on the token `Obama's`, `McDonald's` or `Halifax-based` does not tell how much of it is the name. The evidence
is how the same file labels the name elsewhere, so no list of names is needed.
"""

import re
from collections import Counter
from collections.abc import Sequence

from tagmill.corpus.labelled.schemes import Span
from tagmill.corpus.labelled.sentences import Sentence

_POSSESSIVE = frozenset(("'s", "’s", "'S", "’S"))
_PUNCTUATION = frozenset(",:;")
_SUFFIX = re.compile(r"['’](?![sS]$)[^\W\d]+")
_ELIDED = re.compile(r"([a-zL]|[A-Za-z][a-z]+)['’]")
_NOT_A_LETTER = re.compile(r"[\W_]+")


def _key(tokens: Sequence[str]) -> str:
    """Equal for a name however it is cut, and for its hashtag."""
    return _NOT_A_LETTER.sub("", "".join(tokens)).casefold()


class Names:
    """How often a file labels each name with each type."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self._counts = Counter(
            (_key(sentence.tokens[start:end]), kind) for sentence in sentences for start, end, kind in sentence.spans
        )
        self.marks_starts = any(label[:2] in ("B-", "S-", "U-") for each in sentences for label in each.labels or ())

    def count(self, tokens: Sequence[str], kind: str) -> int:
        return self._counts[_key(tokens), kind]


def trim(tokens: Sequence[str], span: Span, first_end: int, last_start: int, names: Names) -> Span:
    """Less what is no part of the name. The corpus had tokens[start:first_end] as one, and tokens[last_start:end]."""
    start, end, kind = span
    least = max(start, last_start) + 1
    while end > least and (tokens[end - 1] in _PUNCTUATION or (tokens[end - 1] == "." and tokens[start][0] in "#@")):
        end -= 1
    if end > least and _SUFFIX.fullmatch(tokens[end - 1]):
        end -= 1
    if start + 1 < min(first_end, end) and _ELIDED.fullmatch(tokens[start]):
        start += 1
    if end > least and tokens[end - 1] in _POSSESSIVE and not _ends_in_possessive(tokens, (start, end, kind), names):
        end -= 1
    elif end - 1 > least and _is_affix(tokens[end - 1], tokens[end - 2], tokens[start : end - 2], kind, names):
        end -= 2
    rest = tokens[start + 2 : end]
    if start + 2 < min(first_end, end) and _is_affix(tokens[start], tokens[start + 1], rest, kind, names):
        start += 2
    return start, end, kind


def _ends_in_possessive(tokens: Sequence[str], span: Span, names: Names) -> bool:
    """It does if it is mostly labelled so, and either more than once or where no noun follows for it to possess."""
    start, end, kind = span
    whole, bare = names.count(tokens[start:end], kind), names.count(tokens[start : end - 1], kind)
    stands_alone = end == len(tokens) or tokens[end][0] in ".,;:!?)"
    return whole > bare and (whole > 1 or stands_alone)


def _is_affix(word: str, hyphen: str, rest: Sequence[str], kind: str, names: Names) -> bool:
    """As in `Halifax-based` and `pro-Ukraine`, but not `Kim Jong-un`: the rest is a name by itself."""
    is_name = names.count(rest, kind) > 0 and not "".join(rest).islower()
    return hyphen == "-" and word.islower() and len(word) > 2 and is_name


def part_hashtags(sentence: Sentence, names: Names, repairs: Counter[str]) -> None:
    """`#Libya #Iraq` as one span is two names if the scheme has no B- to part them, or if most are names elsewhere."""
    spans: list[Span] = []
    for start, end, kind in sentence.spans:
        words = [at for at in range(start, end) if sentence.tokens[start][0] == "#" and _key([sentence.tokens[at]])]
        tags = [sentence.tokens[at] for at in words]
        is_run = len(tags) > 1 and all(tag[0] == "#" for tag in tags)
        if is_run and (not names.marks_starts or 2 * sum(names.count([tag], kind) > 0 for tag in tags) >= len(tags)):
            spans += [(at, at + 1, kind) for at in words]
            repairs["runs of hashtags parted"] += 1
        else:
            spans.append((start, end, kind))
    sentence.spans = spans
