"""spaCy's training pairs, `[text, {"entities": [[start, end, label]]}]`.

They come as a list or one to a line, in JSON or as Python prints them. NER Annotator puts the list under "annotations".
"""

import re
from collections.abc import Iterator
from typing import Any

from tagmill.corpus.labelled.records import parse_literal, read_records
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput
from tagmill.corpus.records import BadRecord
from tagmill.errors import TagmillError

_ASSIGNMENT = r"\s*+(?:\w++\s*+=\s*+)?"
_PAIR = (
    r"""(?:null\s*+,\s*+)*+[\[(]\s*+(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')\s*+,\s*+"""
    r"""(?:\{\s*+(?:\}|["'](?:entities|ents|spans|cats|words|links)["'])|\[\s*+(?:\]\s*+[\])]|[\[(]\s*+\d))"""
)
_WRAPPER = r'\{\s*+(?:"classes"\s*+:\s*+\[[^\]]*+\]\s*+,\s*+)?"annotations"\s*+:\s*+'
_START = re.compile(rf"{_ASSIGNMENT}(?:(?:{_WRAPPER})?(?P<listed>\[)\s*+)?{_PAIR}", re.DOTALL)


def detect(given: LabelledInput) -> bool:
    return _START.match(given.head) is not None


def read(given: LabelledInput) -> LabelledFile:
    found = read_records(_records(given), given)
    found.format = "spaCy's pairs"
    return found


def _records(given: LabelledInput) -> Iterator[tuple[int, Any]]:
    text = given.text()
    start, line = _START.match(text), 1
    try:
        if start and start["listed"]:
            whole = parse_literal(re.sub(f"^{_ASSIGNMENT}", "", text))
            pairs = whole.get("annotations") if isinstance(whole, dict) else whole
            if not isinstance(pairs, list):
                raise BadRecord("it is not one list of pairs")
            # The parser keeps no lines, so a pair's place in the list stands for its line.
            for line, pair in enumerate(pairs, 1):
                yield from [(line, _record(pair))] if pair is not None else ()
        elif start and "\n" in start[0].strip():
            yield line, _record(parse_literal(text))  # one pair, on several lines
        else:
            for line, each in enumerate(text.split("\n"), 1):
                yield from [(line, _record(parse_literal(each.strip().rstrip(","))))] if each.strip() else ()
    except BadRecord as fault:
        raise TagmillError(f"{given.file}, pair {line}: {fault}. Mend or remove it.") from None


def _record(pair: Any) -> dict[str, Any]:
    match pair:
        case [str(text), {"spans": dict(groups)}] if not pair[1].get("entities"):
            lists = (group if isinstance(group, list) else [group] for group in groups.values())
            return {"text": text, "entities": [span for each in lists for span in each]}
        case [str(text), dict(labels)]:
            return {"entities": []} | labels | {"text": text}
        case [str(text), list(spans)]:
            return {"text": text, "entities": spans}
    raise BadRecord(f'{str(pair)[:60]} is not a text with its {{"entities": [...]}}')
