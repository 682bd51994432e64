"""Join what a corpus cut and our tokenizer would not: `@ name`, `U . S .`, `it ’ s`, `AT & T`."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from tagmill.corpus.labelled.sentences import Sentence
from tagmill.text.versions import ELIDED

_NAMES = {"@": re.compile(r"[A-Za-z0-9_]+(['’]s)?"), "#": re.compile(r"\w*[^\W\d]\w*(['’]s)?")}
_PIECES = frozenset([*".'’&", "na", "ta"])
# These match in a sentence whose tokens are each followed by a line feed.
_CUT = re.compile(
    r"""^(?:
        (?P<dotted> (?:[A-Za-z]\n\.\n){2,} | [A-Za-z](?:\.?[A-Za-z]){0,6}\n\.\n(?!\.) )
      | (?i: \w*n\n['’]\nt\n | (?<=[\w.]\n)['’]\n(?:s|m|d|ll|re|ve)\n | (?:gon|wan)\nna\n | got\nta\n )
      | [OD]\n['’]\n[A-Z]\w+\n
      | &\n(?:amp|lt|gt|quot)\n;\n
      | [A-Z]{1,2}\n&\n[A-Z]{1,2}\n
      | \.\n(?:\.\n)+
    )""",
    re.MULTILINE | re.VERBOSE,
)
_KATAKANA = "\u30a1-\u30fa\u30fc-\u30ff"
_EAST_ASIAN = re.compile("[\u3041-\u9fff]")
_MAY_BE_CUT = re.compile("\n['’-]\n|[\u3041-\u9fff]")
_CUT_ELSEWHERE = re.compile(
    rf"""^(?:
        (?:L|{ELIDED.replace(" ", "|")})\n['’]\n(?=(?i:[aeiouyhàâéèêîôœ]))
      | [A-Z]+\n-\n\d{{1,3}}\n
      | (?:[{_KATAKANA}]+\n){{2,}}
    )""",
    re.MULTILINE | re.VERBOSE,
)
_CUT_CHARACTERS = re.compile(rf"^(?:(?:[{_KATAKANA}]\n){{2,}}|(?:[A-Za-z0-9]\n){{2,}})", re.MULTILINE)


def join_pieces(sentences: Sequence[Sentence], is_word: Callable[[str], bool], repairs: Counter[str]) -> None:
    """`is_word` says whether the tokenizer keeps a word and its full stop together, as it does `Dr.` and `U.S.`."""
    for sentence in sentences:
        if _PIECES.isdisjoint(sentence.tokens) or any("\n" in token for token in sentence.tokens):
            continue
        text = "\n".join(sentence.tokens) + "\n"
        for cut in reversed(list(_CUT.finditer(text))):
            if not cut["dotted"] or is_word(cut[0].replace("\n", "")):
                first = text.count("\n", 0, cut.start())
                repairs["tokens joined"] += _merge(sentence, first, first + cut[0].count("\n"))


def join_across_languages(sentences: Sequence[Sentence], repairs: Counter[str]) -> None:
    """Join `l ' Italia` to `l' Italia`, `F - 16`, and the words of a file that has a character on each line."""
    for sentence in sentences:
        text = "\n".join(sentence.tokens) + "\n"
        if text.count("\n") != len(sentence.tokens) or not _MAY_BE_CUT.search(text):
            continue
        by_character = len(text) == 2 * len(sentence.tokens) and _EAST_ASIAN.search(text)
        for cut in reversed(list((_CUT_CHARACTERS if by_character else _CUT_ELSEWHERE).finditer(text))):
            first = text.count("\n", 0, cut.start())
            stop = first + cut[0].count("\n")
            if not any(first < edge < stop for span in sentence.spans for edge in span[:2]):
                repairs["tokens joined"] += _merge(sentence, first, stop)


def _merge(sentence: Sentence, first: int, stop: int) -> bool:
    """Make one token of several, unless they are in two spans. A span that has part of it grows to hold it."""
    if sum(start < stop and end > first for start, end, _ in sentence.spans) > 1:
        return False
    sentence.tokens[first:stop] = ["".join(sentence.tokens[first:stop])]
    lost = stop - first - 1
    sentence.spans = [
        (max(start - lost, min(start, first)), max(end - lost, min(end, first + 1)), kind)
        for start, end, kind in sentence.spans
    ]
    return True


def join_marks(sentences: Sequence[Sentence], repairs: Counter[str]) -> None:
    """Join `@` to its name and `#` to its tag, in a file whose habit is to split them."""
    for mark, name in _NAMES.items():
        having = [sentence for sentence in sentences if mark in sentence.tokens]
        if len(having) < 0.02 * len(sentences):
            continue
        whole = sum(token.startswith(mark) and token != mark for each in sentences for token in each.tokens)
        if 4 * len(having) < whole:
            continue
        for sentence in having:
            for index in reversed(range(len(sentence.tokens) - 1)):
                if sentence.tokens[index] == mark and name.fullmatch(sentence.tokens[index + 1]):
                    repairs["handles and hashtags joined"] += _join(sentence, index)


def _join(sentence: Sentence, index: int) -> bool:
    """Join a mark to the next token, which decides the label."""
    if sentence.tokens[index] == "@" and any(start == index + 1 < end - 1 for start, end, _ in sentence.spans):
        marked = any(start <= index < end for start, end, _ in sentence.spans)
        if not marked:
            return False  # "@ Madison Square Garden" means "at"
    name_is_labelled = any(start <= index + 1 < end for start, end, _ in sentence.spans)
    spans = []
    for start, end, kind in sentence.spans:
        if end == index + 1 and name_is_labelled:
            end = index
        start, end = start - (start > index), end - (end > index + 1)
        if start < end:
            spans.append((start, end, kind))
    sentence.tokens[index : index + 2] = [sentence.tokens[index] + sentence.tokens[index + 1]]
    sentence.spans = spans
    return True
