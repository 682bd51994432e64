"""Tables with a token a line, with the separator and the columns told from the content."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from tagmill.corpus.labelled.schemes import is_prefixed, is_scheme_label, parse_label
from tagmill.corpus.labelled.sentences import Sentence

_SAMPLE_LINES = 5000
_METADATA = re.compile(r"# (newdoc|newpar)|# ?[\w.:-]+( id)? ?= ")
_SENTENCE_ID = re.compile(r"(?:[A-Z_]{2,30}|\w{0,30}[iI][dD])[:=] ?\S+\s*")  # above a sentence, as `IMGID:17`
_WEBANNO_2 = (" # de.tudarmstadt.", " # webanno.")  # its header, with a space before the comment
_MISC_LABEL = re.compile(r"(?:^|\|)(?:NER?|name|ner)=([^|]+)")
_ALL_QUOTED = re.compile(r'"(?:[^"]|"")*+"(\t"(?:[^"]|"")*+")+')
_LANGUAGE, _PLACE = r"^(?:[a-z]{2,3}(?:-[a-z]+)*|simple):", r"(?<=.)\d{1,3}$"  # WikiANN's and Weibo NER's
_AFFIXES = {_LANGUAGE: ", without the language before each token", _PLACE: ", without the number after each token"}
_CHUNKS = {"NP", "VP", "PP"}
_LABEL_HEADINGS = {"tag", "tags", "label", "labels", "ner", "ner_tag", "ner_tags", "ne", "entity", "bio", "iob"}
_TOKEN_HEADINGS = {"word", "words", "token", "tokens", "form"}


@dataclass(frozen=True)
class Columns:
    separator: str | None  # None: any white space
    token: int
    label: int
    width: int
    entities: bool  # else each label is a token's own, such as its part of speech
    prefixed: bool = True
    conllu: bool = False
    header: tuple[str, ...] = ()  # the line that names the columns, and any title above it
    sentence: int | None = None  # a column that numbers the sentences, in place of blank lines
    affix: str = ""  # a pattern for what the corpus adds to every token
    is_inline: bool = False  # each line is a sentence, as `word|POS|label word|POS|label`

    def describe(self) -> str:
        if self.conllu:
            return "CoNLL-U"
        if self.is_inline:
            return "a sentence a line, with bars between a token and its label"
        affix = _AFFIXES.get(self.affix, "")
        return f"CoNLL (tokens in column {self.token + 1}, labels in column {self.label + 1}{affix})"


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        # Label Studio writes `Moon -X- _ I-Work of Art`, where all the rest is the label.
        return re.split(r"[ \t]+", line.strip(" \t"), maxsplit=3 if " -X- _ " in line else 0)
    # Between tabs a quote is a token, unless every value is quoted.
    if ('"' in line if separator != "\t" else _ALL_QUOTED.fullmatch(line)) and len(line) < 10_000:
        cells = next(csv.reader([line], delimiter=separator))
        if len(cells) > 1:  # else a quote that is a token was left bare
            return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def _is_header(row: list[str]) -> bool:
    headings = {cell.lower() for cell in row}
    return bool(headings & _LABEL_HEADINGS and headings & _TOKEN_HEADINGS)


def _is_sentence_id(line: str) -> bool:
    return _SENTENCE_ID.fullmatch(line) is not None and not is_scheme_label(re.split(r"[\s,;|]", line.strip())[-1])


def _with_spaced_label(cells: list[str], width: int) -> list[str]:
    """Between spaces, `Moon I-Work of Art` has two columns, where `a B-52 O` has a token of two words."""
    if 1 < width < len(cells) and is_prefixed(cells[width - 1]) and cells[-1] != "O" and not is_prefixed(cells[-1]):
        return [*cells[: width - 1], " ".join(cells[width - 1 :])]
    return cells


def detect_columns(lines: Sequence[str], task: str | None = None) -> Columns | None:
    """None if the lines are not a table of tokens and labels."""
    lines = [
        line[:10_000] for line in lines[:_SAMPLE_LINES] if line.strip() and not line.startswith(("-DOCSTART-", "```"))
    ]
    lines = [line for line in lines if not _is_sentence_id(line) and not line.startswith(_WEBANNO_2)]
    lines = [line for line in lines if line[0] != "#"] or [line for line in lines if not _METADATA.match(line)]
    if not lines:
        return None
    items = [item.rpartition("|") for line in lines[:100] for item in line.split()[:100]]
    if len(items) > len(lines[:100]) and all(word and is_scheme_label(label) for word, _, label in items):
        return Columns("|", 0, -1, min(word.count("|") for word, _, _ in items) + 2, True, is_inline=True)
    separator = next((mark for mark in "\t,;|" if sum(mark in line for line in lines) > 0.8 * len(lines)), None)
    rows = [_split(line, separator) for line in lines]
    if separator is None and (outside := Counter(len(row) for row in rows if row[-1] == "O")):
        rows = [_with_spaced_label(row, outside.most_common(1)[0][0]) for row in rows]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width < 2 or sum(len(row) == width for row in rows) < 0.6 * len(rows):
        return None
    above = next((at + 1 for at, row in enumerate(rows[:5]) if _is_header(row)), 0)
    cells = list(zip(*(row[:width] for row in rows[above:] if len(row) >= width), strict=True))
    if not cells:
        return None
    if any(2 * sum(cell.count(" ") > 1 and not is_prefixed(cell) for cell in each) > len(each) for each in cells):
        return None  # a column of prose: the rows are documents
    numbered = [all(re.fullmatch(r"\d+([-.]\d+)?", cell) for cell in column) for column in cells]
    label = None if task == "token" else _entity_column(cells)
    if width == 10 and numbered[0] and label is None:
        named = task != "token" and any(map(_MISC_LABEL.search, cells[9]))
        return Columns(separator, 1, 9 if named else 3, width, named, conllu=True)
    entities = label is not None
    if label is None:
        label = max((index for index in range(width) if set(cells[index]) - {"_", "-", ""}), default=width - 1)
    others = [index for index in range(width) if index != label]
    token = next((index for index in others if not numbered[index]), others[0])
    prefixed = any(cell != "O" and is_scheme_label(cell) for cell in cells[label])
    if not above:
        return Columns(separator, token, label, width, entities, prefixed, affix=_affix(cells[token]))
    headings = [cell.lower() for cell in rows[above - 1]]
    token = next(index for index, heading in enumerate(headings) if heading in _TOKEN_HEADINGS)
    sentence = next((index for index, heading in enumerate(headings) if heading.startswith("sent")), None)
    return Columns(separator, token, label, width, entities, prefixed, header=tuple(lines[:above]), sentence=sentence)


def _affix(tokens: Sequence[str]) -> str:
    if len(tokens) > 1 and all(re.match(_LANGUAGE, token) for token in tokens):
        return _LANGUAGE
    # A Chinese character, then its place in its word.
    is_numbered = all(re.fullmatch(r"\S{1,2}\d+", token) for token in tokens) and tokens[0][1:] == "0"
    return _PLACE if is_numbered and not all(map(str.isascii, tokens)) else ""


def _entity_column(cells: Sequence[Sequence[str]]) -> int | None:
    """Of the columns in a label scheme, the one that labels most, which is the outermost. Chunks come last."""
    ranked = []
    for index, column in enumerate(cells):
        counts = Counter(column)
        in_scheme = sum(count for label, count in counts.items() if is_scheme_label(label))
        prefixed = in_scheme >= 0.6 * len(column)
        if prefixed or counts["O"] > 0.4 * len(column):
            is_chunks = not _CHUNKS.isdisjoint(parse_label(label)[1] for label in counts)
            is_filler = len(column) > 3 and len(counts) == 1 and "O" not in counts  # as B-X on every line
            ranked.append((not (is_chunks or is_filler), in_scheme - counts["O"], index))
    return max(ranked)[2] if ranked else None


def read_sentences(lines: Iterable[str], columns: Columns, in_document: bool = False) -> Iterator[Sentence]:
    """Sentences with their labels as written and no spans yet. A line without a label gets an empty one."""
    for sentence in _read_inline(lines, columns) if columns.is_inline else _read_rows(lines, columns, in_document):
        if columns.affix:
            sentence.tokens = [re.sub(columns.affix, "", token, count=1) for token in sentence.tokens]
        yield sentence


def _read_inline(lines: Iterable[str], columns: Columns) -> Iterator[Sentence]:
    for number, line in enumerate(lines, 1):
        if items := [item.rsplit("|", columns.width - 1) for item in re.findall(r"[^ \t\r]+", line)]:
            labels = [item[-1] if len(item) > 1 else "" for item in items]
            yield Sentence([item[0] for item in items], [], number, number, labels)


def _read_rows(lines: Iterable[str], columns: Columns, in_document: bool) -> Iterator[Sentence]:
    separator, token_at, label_at = columns.separator or " ", columns.token, columns.label
    plain = separator in "\t " and not columns.conllu and not columns.header
    tokens: list[str] = []
    labels: list[str] = []
    met: set[str] = set()
    document, first_line, sentence_id, width = 0, 0, "", columns.width
    for number, line in enumerate(lines, 1):
        cells = line.split(separator)
        if plain and tokens and len(cells) == width and line[0] not in " -":
            label = cells[label_at]
            if label == "O" or (label in met and cells[token_at].isalnum() and line[0] not in "#`"):
                tokens.append(cells[token_at])  # nearly every line
                labels.append(label)
                continue
        cells = _split(line, columns.separator)
        starts_document = line.startswith(("-DOCSTART-", "# newdoc"))
        row_id = cells[columns.sentence] if columns.sentence is not None and columns.sentence < len(cells) else ""
        is_break = starts_document or not any(cells) or line.isspace()
        if tokens and (is_break or row_id not in ("", sentence_id)):
            yield Sentence(tokens, [], document, first_line, labels)
            tokens, labels = [], []
        sentence_id = row_id or sentence_id
        if starts_document:
            document, in_document = document + 1, True
        if is_break or line in columns.header or (line[0] in "#`" and _is_comment(line, cells, columns)):
            continue
        if not tokens and (_is_sentence_id(line) or line.startswith(_WEBANNO_2)):
            continue
        if columns.conllu and not cells[0].isdigit():
            continue  # a multiword token or an empty node: its words have their own lines
        if not tokens:
            document, first_line = document + (not in_document), number
        token, label = _token_and_label(cells, columns)
        tokens.append(token)
        labels.append(label)
        if label not in met and is_scheme_label(label):
            met.add(label)
    if tokens:
        yield Sentence(tokens, [], document, first_line, labels)


def _is_comment(line: str, cells: list[str], columns: Columns) -> bool:
    if line[0] == "`":
        return len(cells) == 1 and line.startswith("```")
    if columns.token > 0 or len(cells) <= columns.label:
        return True
    if _METADATA.match(line):
        return True
    if columns.separator is not None and columns.separator in line:
        return False
    return not (is_scheme_label(cells[-1]) or (len(cells) == columns.width and not columns.prefixed))


def _token_and_label(cells: list[str], columns: Columns) -> tuple[str, str]:
    token_at, label_at = columns.token, columns.label
    if len(cells) <= max(token_at, label_at):
        # With spaces between the columns, an empty token leaves its label alone on the line.
        return ("", cells[0]) if cells == ["O"] else (" ".join(cells), "")
    if columns.conllu and columns.entities:
        named = _MISC_LABEL.search(cells[label_at])
        return cells[token_at], named[1] if named else "O"
    if columns.separator is None and label_at == columns.width - 1:
        cells = _with_spaced_label(cells, columns.width)
    extra = len(cells) - columns.width
    if extra > 0 and token_at < label_at and not is_scheme_label(cells[label_at]) and is_scheme_label(cells[-1]):
        # The token holds the separator.
        return (columns.separator or " ").join(cells[token_at : token_at + extra + 1]), cells[label_at + extra]
    return cells[token_at], cells[label_at]
