"""From a label on each token to spans, and the names of labels that a file gives as numbers."""

import logging
from collections import Counter
from collections.abc import Sequence

from tagmill.corpus.json_values import parse
from tagmill.corpus.labelled.schemes import is_scheme_label, to_spans
from tagmill.corpus.labelled.sentences import LabelledInput, Sentence
from tagmill.corpus.records import BadRecord, well_formed
from tagmill.errors import TagmillError

log = logging.getLogger(__name__)

_MENDED_SHARE = 0.002
NAME_FILES = ("label.json", "labels.json", "label2id.json", "id2label.json")


def _numbered_names(names: LabelledInput) -> dict[str, str]:
    """From a list, or an object in either direction."""
    try:
        listed = parse(names.text().encode())
    except BadRecord as fault:
        raise TagmillError(f"{names.file}: {fault}. Mend it, or name the labels with --label-map.") from None
    pairs = listed.items() if isinstance(listed, dict) else enumerate(listed) if isinstance(listed, list) else ()
    strings = [(well_formed(str(key)), well_formed(str(value))) for key, value in pairs]
    return dict(pair if pair[0].isdigit() else (pair[1], pair[0]) for pair in strings)


def label_sentences(sentences: list[Sentence], given: LabelledInput, lines: Sequence[str] = ()) -> str:
    """Give each sentence the spans of its labels, and return the task that the labels are for."""
    file, task = given.file, given.task
    counts = Counter(label for sentence in sentences for label in sentence.labels or ())
    if numbered := sorted((label for label in counts if label.isdigit()), key=lambda label: (len(label), label)):
        all_numbered = len(numbered) == len(counts)
        numbers = _numbered_names(given.companion) if given.companion and all_numbered else {}
        if task != "token":
            if numbered == ["0"] and len(counts) > 1 and "O" not in counts and 2 * counts["0"] > counts.total():
                numbers["0"] = "O"  # typed as a digit
            numbers |= {label: given.label_map[label] for label in numbered if label in given.label_map}
        if all_numbered and task != "token" and (unnamed := [label for label in numbered if label not in numbers]):
            raise TagmillError(
                f"{file}: the labels are numbers, and nothing names {', '.join(unnamed[:30])}. "
                "Name each, as in --label-map 0=O,1=B-PER,2=I-PER, or in a label.json beside the file."
            )
        for sentence in sentences:
            sentence.labels = [numbers.get(label) or label for label in sentence.labels or ()]
        counts = Counter(label for sentence in sentences for label in sentence.labels or ())
    in_scheme = sum(count for label, count in counts.items() if is_scheme_label(label))
    found = "entities" if task != "token" and in_scheme >= 0.4 * counts.total() else "token"
    if task == "entities" and found != task:
        examples = ", ".join(label for label, _ in counts.most_common(3))
        raise TagmillError(f"{file} has no entity labels such as B-PER and O. Its labels are {examples} and the like.")
    bare = {label for label in counts if not is_scheme_label(label)}
    prefixed = found == "entities" and in_scheme - counts["O"] >= max(1, sum(counts[label] for label in bare))
    bad = bare if prefixed else bare & {""}
    # Published corpora have a few labels that have lost their prefix, their type or both.
    mended = {label: f"I{label}" if label[1:] else "O" for label in bad if found == "entities" and label[:1] in "-"}
    count = sum(counts[label] for label in bad)
    if bad - mended.keys() or count > _MENDED_SHARE * counts.total():
        raise _bad_label(sentences, bad - mended.keys() or bad, file, lines)
    if mended:
        meanwhile = f"Until then such labels ({count:,} in all) are read as O, and -TYPE as I-TYPE."
        log.warning("Warning: %s %s", _bad_label(sentences, bad, file, lines), meanwhile)
    for sentence in sentences:
        labels = sentence.labels or []
        if mended:
            labels = sentence.labels = [mended.get(label, label) for label in labels]
        sentence.spans = (
            [(at, at + 1, label) for at, label in enumerate(labels)] if found == "token" else to_spans(labels)
        )
    return found


def _bad_label(sentences: list[Sentence], bad: set[str], file: str, lines: Sequence[str]) -> TagmillError:
    sentence, index, label = next(
        (sentence, index, label)
        for sentence in sentences
        for index, label in enumerate(sentence.labels or ())
        if label in bad
    )
    line = sentence.line + (index if lines else 0)
    fault = f"the label '{label[:40]}'" if label else "no label"
    return TagmillError(
        f"{file}, line {line}: the token '{sentence.tokens[index][:40]}' has {fault}. "
        "Give it O, or a label such as B-PER."
    )
