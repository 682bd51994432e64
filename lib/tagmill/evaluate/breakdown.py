"""Other views of one tagging: without types, by surface form, seen and unseen, and error by error."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

from tagmill.evaluate.mentions import Mention
from tagmill.evaluate.scores import Scores, Tally

ERROR_KINDS = ("missed", "spurious", "wrong_boundary", "wrong_type")
NO_ENTITY = "O"


class Error(NamedTuple):
    kind: str
    gold: Mention | None
    predicted: tuple[Mention, ...]

    @property
    def first(self) -> Mention:
        return self.gold or self.predicted[0]


def _tally(gold: Iterable[Hashable], predicted: Iterable[Hashable]) -> Tally:
    wanted, found = set(gold), set(predicted)
    return Tally(len(wanted & found), len(found), len(wanted))


def _among(gold: Sequence[Mention], predicted: Sequence[Mention], keep: Callable[[Mention], bool]) -> Tally:
    return _tally([each for each in gold if keep(each)], [each for each in predicted if keep(each)])


def _place(mention: Mention) -> tuple[int, int, int]:
    return mention.sentence, mention.start, mention.end


def _overlap(first: Mention, second: Mention) -> bool:
    return first.start < second.end and second.start < first.end


def exact(gold: Sequence[Mention], predicted: Sequence[Mention]) -> Scores:
    correct, found, wanted = (
        Counter(mention.type for mention in each) for each in (set(gold) & set(predicted), predicted, gold)
    )
    return Scores({name: Tally(correct[name], found[name], wanted[name]) for name in sorted({*wanted, *found})})


def untyped(gold: Sequence[Mention], predicted: Sequence[Mention]) -> Tally:
    return _tally(map(_place, gold), map(_place, predicted))


def surface_forms(gold: Sequence[Mention], predicted: Sequence[Mention]) -> Tally:
    """WNUT-2017's second measure: each spelling with its type counts once, and is correct if it is ever found."""
    lists = (set(gold) & set(predicted), predicted, gold)
    return Tally(*(len({(mention.text, mention.type) for mention in each}) for each in lists))


def seen_and_unseen(
    gold: Sequence[Mention], predicted: Sequence[Mention], training: Iterable[Mention]
) -> tuple[Tally, Tally]:
    """A mention is seen if its words, in any case, are an entity of any type in the training data."""
    known = {mention.text.casefold() for mention in training}
    return (
        _among(gold, predicted, lambda mention: mention.text.casefold() in known),
        _among(gold, predicted, lambda mention: mention.text.casefold() not in known),
    )


def confusion(gold: Sequence[Mention], predicted: Sequence[Mention]) -> dict[str, dict[str, int]]:
    """Counts by gold type, then predicted type. A span that only one side has is NO_ENTITY on the other."""
    wanted, found = ({_place(mention): mention.type for mention in each} for each in (gold, predicted))
    pairs = Counter((wanted.get(place, NO_ENTITY), found.get(place, NO_ENTITY)) for place in {*wanted, *found})
    names = sorted({name for pair in pairs for name in pair}, key=lambda name: (name == NO_ENTITY, name))
    return {row: {column: pairs[row, column] for column in names} for row in names}


def errors(gold: Sequence[Mention], predicted: Sequence[Mention]) -> list[Error]:
    """One for each gold entity that was not found, and one for each prediction that touches none, in text order."""
    in_sentence = defaultdict(list)
    for mention in predicted:
        in_sentence[mention.sentence].append(mention)
    found, touching = [], set[Mention]()
    for wanted in gold:
        near = tuple(each for each in in_sentence[wanted.sentence] if _overlap(each, wanted))
        touching.update(near)
        if not near:
            found.append(Error("missed", wanted, ()))
        elif near[0] != wanted:
            found.append(Error("wrong_type" if _place(near[0]) == _place(wanted) else "wrong_boundary", wanted, near))
    found += [Error("spurious", None, (mention,)) for mention in predicted if mention not in touching]
    return sorted(found, key=lambda error: error.first)
