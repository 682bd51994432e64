"""Labelled records, from JSON, CSV or Parquet: a text with character spans, or tokens with their tags."""

import ast
import itertools
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from tagmill.corpus.decoding import normalized
from tagmill.corpus.json_values import parse
from tagmill.corpus.labelled.counting import UTF16, in_code_points
from tagmill.corpus.labelled.offsets import to_sentences
from tagmill.corpus.labelled.sentences import LabelledFile, LabelledInput, Mark, MarkedText, Sentence
from tagmill.corpus.labelled.tags import label_sentences
from tagmill.corpus.records import BadRecord, well_formed
from tagmill.errors import TagmillError

_TAG_KEYS = ("ner_tags", "ner", "tags", "labels", "entities", "label")
_TOKEN_TAG_KEYS = ("upos", "pos_tags", "pos")
_SPAN_KEYS = ("spans", "entities", "ents", "label", "labels", "annotations", "ner")
_START_KEYS, _END_KEYS = ("start", "start_offset", "start_char"), ("end", "end_offset", "end_char")
_TASK_KEYS = ("annotations", "completions", "predictions")  # Label Studio's
_TEXT_KEYS = ("text", "data", "doc_text", "full_text", "content", "sentence", "document")
_MARKS = {*_START_KEYS, "span", "result"}
LIST_KEYS = frozenset(("tokens", "words", *_TAG_KEYS, *_TOKEN_TAG_KEYS, *_SPAN_KEYS))


def parse_literal(text: str) -> Any:
    """JSON, or lists, tuples and dictionaries as Python prints them. Nothing in it is run."""
    try:
        return parse(text.encode())
    except BadRecord as fault:
        try:
            with warnings.catch_warnings(action="ignore"):  # of backslashes that escape nothing
                return json.loads(json.dumps(ast.literal_eval(text.strip())))
        except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
            raise fault from None


def any_labelled(records: Iterable[Any]) -> bool:
    """Raw records have lists under the same names, such as an article's topics, so only spans or nothing count."""
    seen, all_empty = False, True
    for record in (_lowered(each) for each in records if isinstance(each, dict)):
        lists = {key for key in LIST_KEYS if isinstance(record.get(key), list)}
        if lists & {"tokens", "words"} and lists - {"tokens", "words"}:
            return True
        firsts = [record[key][0] for key in (*_SPAN_KEYS, *_TASK_KEYS) if _list(record.get(key))]
        if any(isinstance(first, list) or (isinstance(first, dict) and _MARKS & first.keys()) for first in firsts):
            return True
        seen, all_empty = True, all_empty and "text" in record and any(record.get(key) == [] for key in _SPAN_KEYS)
    return seen and all_empty


def _lowered(record: dict[Any, Any]) -> dict[str, Any]:
    record = {str(key).strip().lower(): value for key, value in record.items()}
    return _from_argilla(record) or record


def _from_argilla(record: dict[str, Any]) -> dict[str, Any] | None:
    """Return the text and the last submitted spans of an Argilla record, nested, flat or of version 1."""
    answers: list[tuple[Any, Any]]
    if isinstance(record.get("fields"), dict) and isinstance(responses := record.get("responses"), dict):
        given = [each for listed in responses.values() for each in _list(listed) if isinstance(each, dict)]
        answers = [(each.get("value"), each.get("status")) for each in given]
    elif flat := [key for key in record if key.endswith(".responses")]:
        pairs = (itertools.zip_longest(_list(record[key]), _list(record.get(f"{key}.status"))) for key in flat)
        answers = list(itertools.chain.from_iterable(pairs))
    elif {"tokens", "prediction", "annotation"} <= record.keys():
        answers = [(record["annotation"], record.get("status"))]
    else:
        return None
    done = [value for value, status in answers if str(status).lower() not in ("draft", "discarded", "pending")]
    spans = [each for each in done if isinstance(each, list) and not any(isinstance(span, str) for span in each)]
    text = {"text": record["fields"]} if isinstance(record.get("fields"), dict) else record
    found = {key: text[key] for key in _TEXT_KEYS if key in text}
    return found | ({"spans": spans[-1]} if spans else {"answer": "ignore"})


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def read_records(records: Iterable[tuple[int, Any]], given: LabelledInput) -> LabelledFile:
    file = given.file
    tagged: list[Sentence] = []
    texts: list[MarkedText] = []
    passes: dict[tuple[str, str], MarkedText] = {}
    repairs: Counter[str] = Counter()
    has_spans = is_doccano = False
    for line, record in records:
        try:
            if not isinstance(record, dict):
                raise BadRecord("the record is not a JSON object")
            record = _lowered(record)
            if sentence := _tagged_sentence(record, given.task, len(tagged) + 1, line):
                tagged.append(sentence)
            elif _is_accepted(record):
                first = marked = MarkedText(line, _text(record), list(_marks(record)))
                if "_input_hash" in record:  # Prodigy writes a record for each pass over a text
                    first = passes.setdefault((str(record["_input_hash"]), marked.text), marked)
                if first is marked:
                    texts.append(marked)
                else:
                    first.marks[:] = {mark[:2]: mark for mark in first.marks + marked.marks}.values()
                    repairs["records merged with an earlier pass over the same text"] += 1
                has_spans = has_spans or any(key in record for key in (*_SPAN_KEYS, *_TASK_KEYS, "answer"))
                is_doccano = is_doccano or _is_doccano(record)
            else:
                repairs["records left out because they were skipped, refused or never annotated"] += 1
        except BadRecord as fault:
            raise TagmillError(f"{file}, line {line}: {fault}. Mend or remove that record.") from None
    if tagged and texts:
        raise TagmillError(
            f"{file}, line {texts[0][0]}: the record has no tokens and tags, as the others do. Add them."
        )
    if tagged:
        return LabelledFile("tokens and tags", tagged, label_sentences(tagged, given))
    if texts and not has_spans:
        raise TagmillError(f"{file} has texts but no labels. Expected a key such as spans, label, or ner_tags.")
    texts = list(in_code_points(texts, file, repairs, (UTF16,) if is_doccano else ()))
    return LabelledFile(
        "character spans", to_sentences(texts, repairs, given.tokenizer), tokenized=True, repairs=repairs
    )


def _is_doccano(record: dict[str, Any]) -> bool:
    spans = _list(record.get("label")) or _list(record.get("entities"))
    return bool(spans) and ("start_offset" in spans[0] if isinstance(spans[0], dict) else "label" in record)


def _tagged_sentence(record: dict[str, Any], task: str | None, number: int, line: int) -> Sentence | None:
    tokens = record.get("tokens", record.get("words"))
    if not isinstance(tokens, list) or not all(isinstance(token, str) for token in tokens):
        return None
    for key in _TOKEN_TAG_KEYS + _TAG_KEYS if task == "token" else _TAG_KEYS + _TOKEN_TAG_KEYS:
        tags = record.get(key)
        if isinstance(tags, list) and (tags or not tokens) and all(isinstance(tag, str | int) for tag in tags):
            if len(tags) != len(tokens):
                raise BadRecord(f"there are {len(tokens)} tokens but {len(tags)} {key}")
            labels = [well_formed(str(tag).strip()) for tag in tags]
            return Sentence(list(map(well_formed, tokens)), [], number, line, labels)
    return None


def _is_label_studio(record: dict[str, Any]) -> bool:
    return isinstance(record.get("data"), dict) and ("text" not in record or "annotations" in record)


def _label_studio_results(record: dict[str, Any]) -> list[Any] | None:
    """Of the last annotation that was not cancelled. Only a file for import, which has none, is its predictions."""
    made = next((record[key] for key in _TASK_KEYS if key in record), None)
    done = [each for each in _list(made) if isinstance(each, dict) and not each.get("was_cancelled")]
    return _list(done[-1].get("result")) if done else None


def _is_accepted(record: dict[str, Any]) -> bool:
    if _is_label_studio(record):
        return _label_studio_results(record) is not None
    return record.get("answer", "accept") == "accept"


def _text(record: dict[str, Any]) -> str:
    text = next((record[key] for key in _TEXT_KEYS if key in record), None)
    if isinstance(text, dict):
        strings = [value for value in text.values() if isinstance(value, str)]
        text = text.get("text", strings[0] if len(strings) == 1 else None)
    if not isinstance(text, str):
        raise BadRecord(f"the record has neither text nor tokens with ner_tags (its keys: {', '.join(record)})")
    return well_formed(text)


def _marks(record: dict[str, Any]) -> Iterator[Mark]:
    items: list[Any]
    if _is_label_studio(record):
        values = [each.get("value") for each in _label_studio_results(record) or () if isinstance(each, dict)]
        items = [value for value in values if isinstance(value, dict) and "labels" in value]
    else:
        items = next((record[key] for key in _SPAN_KEYS if record.get(key) and isinstance(record[key], list)), [])
        hidden = [key for key in _SPAN_KEYS if _hides_spans(record.get(key))]
        if hidden and not any(isinstance(record.get(key), list) for key in _SPAN_KEYS):
            raise BadRecord(f"'{hidden[0]}' holds its spans in a string or an object, and not as a list")
    for item in items:
        quoted = None
        if isinstance(item, dict):
            start = next((item[key] for key in _START_KEYS if key in item), None)
            end = next((item[key] for key in _END_KEYS if key in item), None)
            if start is None and len(_list(item.get("span"))) == 2:
                start, end = item["span"]
            kind, quoted = item.get("label") or item.get("type") or item.get("labels"), item.get("text")
            item = [start, end, kind[0] if isinstance(kind, list) and kind else kind]
        elif isinstance(item, list) and len(item) == 4:
            item = item[:3]  # with a colour, an id or the text
        try:
            start, end, kind = item
            mark = Mark(int(float(start)), int(float(end)), well_formed(normalized("NFKC", kind).strip()))
            if not mark.type:
                raise ValueError
        except (TypeError, ValueError, AttributeError, OverflowError):
            raise BadRecord(f"the span {str(item)[:80]} is not a start, an end and a label") from None
        yield mark._replace(quoted=well_formed(quoted)) if isinstance(quoted, str) else mark


def _hides_spans(value: Any) -> bool:
    if isinstance(value, dict):
        return any(isinstance(value.get(key), list) and value[key] for key in ("spans", "entities", "ents"))
    return isinstance(value, str) and re.match(r"\s*\[\s*[\[{(]", value) is not None
