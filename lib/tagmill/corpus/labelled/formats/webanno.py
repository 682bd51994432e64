"""WebAnno TSV 3, which WebAnno and INCEpTION export: a token a line, with a column for each feature of each layer.

The text is put together from the tokens, with a space wherever their offsets leave a gap, and is tokenized again.
"""

import re
from collections import Counter

from tagmill.corpus.labelled.offsets import to_sentences
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Mark, MarkedText
from tagmill.errors import TagmillError

_ROW = re.compile(r"(?P<sentence>\d+)-\d+(?P<part>\.\d+)?\t(?P<start>\d{1,12})-(?P<end>\d{1,12})\t(?P<cells>.*)")
_VALUE = re.compile(r"((?:\\.|[^\\|\[])++)(?:\[(\d+)\])?")  # `PER[1]|ORG[2]` is two, each with its span's number
_ESCAPE = re.compile(r"\\(->|[\\\[\]|_;*tnr])")
_BUILT_IN = "de.tudarmstadt.ukp.dkpro.core."
_TYPE_FEATURES = ("value", "label", "type", "tag", "category", "class")


def detect(given: LabelledInput) -> bool:
    return given.head.lstrip().startswith("#FORMAT=WebAnno TSV 3")


def _unescaped(cell: str) -> str:
    return _ESCAPE.sub(lambda match: " " if match[1] in "tnr" else match[1], cell)


def _type_columns(lines: list[str]) -> dict[int, str | None]:
    """The cells that hold entities: the built-in layer's, or else the project's own. A layer may itself be the type."""
    named: dict[int, str | None] = {}
    own: dict[int, str | None] = {}
    first = 1
    for line in (line for line in lines if line.startswith("#T_SP=")):
        layer, *features = line.removeprefix("#T_SP=").strip().rstrip("|").split("|")
        # A link to another span is two features: its role, and the layer that it points to.
        usable = [each for each in features if not each.startswith(("ROLE_", "identifier")) and "." not in each]
        feature = next((each for each in usable if each.lower().endswith(_TYPE_FEATURES)), usable[0] if usable else "")
        column = {first + features.index(feature): None} if feature else {first: layer.rpartition(".")[2]}
        if layer.endswith(".NamedEntity"):
            named |= column
        elif not layer.startswith(_BUILT_IN):
            own |= column
        first += max(len(features), 1)
    return named or own


def read(given: LabelledInput) -> LabelledFile:
    lines = given.text().split("\n")
    columns, repairs = _type_columns(lines), Counter[str]()
    parts: list[str] = []
    marks: dict[tuple[int, str, str], Mark] = {}
    size, sentence, word, word_start, word_end = 0, "", "", 0, 0
    for number, line in enumerate(lines, 1):
        if line.startswith("#") or not line.strip():
            continue
        row = _ROW.fullmatch(line)
        if row is None or len(cells := row["cells"].split("\t")) <= max(columns, default=0):
            raise TagmillError(
                f"{given.file}, line {number}: expected a token's number, offsets and text, then a column for each "
                "feature in the header, between tabs. Export the document again as WebAnno TSV 3."
            )
        if row["part"]:
            units = word.encode("utf-16-le")  # Java's offsets
            inside = (units[: 2 * max(int(row[side]) - word_start, 0)] for side in ("start", "end"))
            start, end = (size - len(word) + len(each.decode("utf-16-le", "ignore")) for each in inside)
        else:
            gap = "\n\n" if row["sentence"] != sentence else " " * (int(row["start"]) != word_end)
            sentence, word, word_start, word_end = row["sentence"], _unescaped(cells[0]), *map(int, row.group(3, 4))
            parts += [gap, word]
            start, end = size + len(gap), size + len(gap) + len(word)
            size = end
        for column, layer in columns.items():
            for at, (value, span) in enumerate(_VALUE.findall(cells[column].strip())):
                if value != "_":
                    kind = layer or ("" if value == "*" else _unescaped(value))
                    key = column, kind, span or f"{number}.{at}"
                    known = marks.get(key, Mark(start, end, kind))
                    marks[key] = Mark(min(start, known.start), max(end, known.end), kind)
    typed = [mark for mark in marks.values() if mark.type]
    repairs.update(["spans dropped because they have no type"] * (len(marks) - len(typed)))
    sentences = to_sentences([MarkedText(1, "".join(parts), typed)], repairs, given.tokenizer)
    return LabelledFile("WebAnno TSV", sentences, tokenized=True, repairs=repairs, is_document=True)
