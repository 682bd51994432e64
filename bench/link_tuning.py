"""Fit the linker's weights on the dev parts of the linked corpora, and print them for tagmill/link/weights.py.

python -m bench.link_tuning

A link with confidence p earns 2p - p² if it is right and -p² if it is wrong, which is highest when p is the true
probability, less the 1/4 at which linking breaks even with not linking. The search moves one weight at a time, and a
penalty holds each near its first guess, because the corpora are small. The calibration, which changes no link, is
fitted last, by the likelihood of the labels that people gave.
"""

from collections import Counter

import numpy as np
import pyarrow as pa

import tagmill
from bench.linked import WIKIDATA_SETS, Document, documents, is_near, more_news, with_tagger
from tagmill.link.ranking import Weights
from tagmill.model.tagger import ENTITY

GUESS = Weights(
    fit=np.array(
        [
            [0.0, -1.0, 0.0, -0.5, -2.0],
            [-2.0, 0.0, -5.0, -4.0, -5.0],
            [-2.0, -4.0, 1.0, -3.0, -4.0],
            [-1.0, -3.0, -2.5, 0.5, -2.0],
            [-1.0, -3.0, -2.5, -1.5, 0.0],
        ]
    ),
    prior=0.6,
    fame=1.1,
    other_type=-5.0,
    named_country=1.5,
    area=1.0,
    words=1.0,
    place_words=0.5,
    person_words=2.0,
    shortened=-0.3,
    not_capitals=-3.0,
    capitals=-2.5,
    lower_case=-1.0,
    hashtag=0.0,
    handle=-2.0,
    own_handle=5.0,
    country=0.7,
    national=2.5,
    abroad=0.4,
    least_abroad=-1.0,
    region=2.0,
    worldly=0.8,
    dilution=1.0,
    named_region=2.5,
    inside_next=4.0,
    outside_next=-2.0,
    qualified=9.0,
    holds_previous=6.0,
    paired=6.0,
    right_sort=4.0,
    wrong_sort=-4.0,
    county=0.0,
    spoken=2.0,
    office=2.0,
    other_gender=-12.0,
    stemmed=-1.0,
    ticker=0.0,
    cashtag=5.0,
    misfit=-1.0,
    surname=3.5,
    given_name=2.5,
    earlier=2.0,
    repeated=0.5,
    agrees=2.0,
    outranked=-5.0,
    junior=-2.0,
    alone=0.5,
    joined=0.97,
    contested=0.7,
    most_sure=0.98,
    figurative=0.95,
    unsupported=0.9,
)
FIXED = {
    "worldly",
    "region",
    "prior",
    "named_country",
    "other_type",
    "fame",
    "joined",
    "contested",
    "own_handle",
    *("qualified", "holds_previous", "paired", "spoken", "office", "other_gender", "stemmed", "ticker", "cashtag"),
    *("misfit", "outranked", "junior", "alone"),
}
"""Set by judgement. The corpora hardly test them, or favour villages over famous cities as only local news does."""
CALIBRATION = {
    "most_sure": np.arange(0.95, 0.995, 0.01),
    "unsupported": np.arange(0.88, 1.005, 0.02),  # LGL would go lower, as only local news warrants
    "figurative": np.arange(0.85, 1.005, 0.01),
}
NATIONAL_ARTICLES = 300
PENALTY = 0.002
STEPS = (1.0, 0.5, 0.5, 0.25, 0.25, 0.1)


class Task:
    """One corpus in one guise: with no types, with the type LOC, or as the tagger finds it."""

    def __init__(self, linker: tagmill.Linker, corpus: list[Document], is_lgl: bool, judged_ids: str = "Q") -> None:
        self.linker, self.is_lgl, self.judged_ids = linker, is_lgl, judged_ids
        self.entities = pa.array([[each._asdict() for each in d.mentions] for d in corpus], pa.list_(ENTITY))
        self.texts = pa.array([document.text for document in corpus])
        self.answers = [answer for document in corpus for answer in document.answers]
        counts = [Counter(mention.text for mention in document.mentions) for document in corpus]
        # A name that a document repeats is one piece of evidence, not ten.
        shares = np.array([counts[at][each.text] ** -0.5 for at, d in enumerate(corpus) for each in d.mentions])
        shares *= [answer is not None for answer in self.answers]
        self.shares, self.answered = shares / shares.sum(), np.flatnonzero(shares).tolist()

    def _verdicts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each mention's confidence, whether its link is right, and whether that can be judged."""
        linked = self.linker.link_arrow(self.entities, self.texts).values
        columns = ("latitude", "longitude") if self.is_lgl else ("entity_id",)
        found = list(
            zip(*(linked.field(name).to_numpy(zero_copy_only=False).tolist() for name in columns), strict=True)
        )
        sure = linked.field("link_confidence").to_numpy()
        right, judged = np.zeros(len(sure)), np.zeros(len(sure))
        for at in self.answered:
            value = found[at][0]
            # Nothing says whether a place without coordinates, or a GeoNames id, is the answer.
            if sure[at] and (value == value if self.is_lgl else value[0] in self.judged_ids):
                judged[at] = 1
                right[at] = is_near(self.answers[at], *found[at]) if self.is_lgl else value == self.answers[at]
        return sure, right, judged

    def reward(self) -> float:
        sure, right, judged = self._verdicts()
        return float(self.shares @ (judged * (2 * sure * right - sure**2 - 0.25)))

    def likelihood(self) -> float:
        sure, right, judged = self._verdicts()
        return float(judged @ np.log(np.where(right, sure, 1 - sure).clip(1e-3)) / judged.sum())


def _national_news(linker: tagmill.Linker, tagger: tagmill.Tagger) -> list[Document]:
    """Model-labelled: a place that the first guess is sure of by its name alone keeps that link in national news.

    LGL is all local news, and by itself teaches that "Lisbon" anywhere near "Iowa" is the village.
    """
    linker.weights, corpus = GUESS, []
    for text in more_news()[:NATIONAL_ARTICLES]:
        found = list(tagger.tag(text))
        alone = [linker.link("", [each])[0] for each in found]
        answers = [
            link.entity_id
            if each.type == "LOC" and link.confidence > 0.85 and text[each.end : each.end + 1] != ","
            else None
            for each, link in zip(found, alone, strict=True)
        ]
        corpus.append(Document(text, found, answers))
    return corpus


def _weights(values: np.ndarray) -> Weights:
    return Weights(values[: GUESS.fit.size].reshape(GUESS.fit.shape).copy(), *values[GUESS.fit.size :].tolist())


def main() -> None:
    linker, tagger = tagmill.load_linker(), tagmill.load()
    named = [document for name in WIKIDATA_SETS for document in documents(name, "dev")]
    places = documents("lgl", "dev")
    typed = [each._replace(mentions=[mention._replace(type="LOC") for mention in each.mentions]) for each in places]
    tasks = [(Task(linker, corpus, False), 1.0) for corpus in (named, with_tagger(tagger, named))]
    tasks += [(Task(linker, corpus, True), 0.5) for corpus in (places, typed, with_tagger(tagger, places))]
    tasks.append((Task(linker, _national_news(linker, tagger), False, judged_ids="Qg"), 1.0))
    first = np.concatenate([GUESS.fit.ravel(), GUESS[1:]])

    def objective(values: np.ndarray) -> float:
        linker.weights = _weights(values)
        return sum(weight * task.reward() for task, weight in tasks) - PENALTY * np.square(values - first).sum()

    names = ["fit"] * GUESS.fit.size + list(Weights._fields[1:])
    values, best = first, objective(first)
    for step in STEPS:
        for at, name in enumerate(names):
            for sign in () if name in FIXED or name in CALIBRATION else (1, -1):
                tried = values.copy()
                tried[at] += sign * step
                if (score := objective(tried)) > best:
                    values, best = tried, score
                    break
        print(f"step {step}: {best:.4f}", flush=True)
    weights = _weights(values.round(2))

    def likelihood(tried: Weights) -> float:
        linker.weights = tried
        return sum(weight * task.likelihood() for task, weight in tasks[:-1])

    for name, choices in [*CALIBRATION.items()] * 2:
        weights = max((weights._replace(**{name: round(float(value), 2)}) for value in choices), key=likelihood)
    print(weights)


if __name__ == "__main__":
    main()
