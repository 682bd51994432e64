"""The unlabelled text that the teacher labels, in pools of one language and one kind."""

import csv
import functools
import gzip
import hashlib
import io
import re
import tarfile
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from recipes.shared_data import DATA
from recipes.starter import english_text
from recipes.starter.corpora import tables
from tagmill import LabelledSource
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.text.tokens import sentence_words

_TEXT_COLUMNS = ("text", "tweet", "headline")
_STAND_INS = {"@<username>": "@user", "[USERNAME]": "@user", "[URL]": "http://url", "|LBR|": "", "@url": "http://url"}


class Sentence(NamedTuple):
    tokens: list[str]
    document: str
    position: int  # in its document


def _texts_in(path: str, data: bytes) -> list[str]:
    if ".tar" in path:
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            files = (archive.extractfile(each) for each in archive if "meta" not in each.name)
            return [file.read().decode("utf-8-sig", "replace") for file in files if file]
    text = data.decode("utf-8-sig", "replace")
    if ".conllu" in path:
        return re.findall(r"(?m)^# text = (.*)", text)
    if "germeval" in path:
        return [line.split("\t")["2017" in path] for line in text.splitlines() if "\t" in line]
    if ".txt" in path:
        return text.split("\n")
    head, *rows = csv.reader(io.StringIO(text, newline=""), delimiter="\t" if ".tsv" in path else ",")
    column = next((head.index(name) for name in _TEXT_COLUMNS if name in head), -1)
    return [row[column] for row in rows if row]


def raw_texts(patterns: str) -> list[str]:
    """Read the files of `world/raw` that match, with the signs for handles and links as we write them."""
    paths = [path for pattern in patterns.split() for path in sorted((DATA / "world" / "raw").glob(pattern + ".gz"))]
    texts = (text for path in paths for text in _texts_in(path.name, gzip.decompress(path.read_bytes())))
    signs = re.compile("|".join(map(re.escape, _STAND_INS)))
    return [signs.sub(lambda found: _STAND_INS[found[0]], text) for text in texts if text.strip()]


def sentences_of(texts: Iterable[str]) -> list[Sentence]:
    texts = list(dict.fromkeys(texts))
    return [
        Sentence(tokens, hashlib.sha256(text.encode()).hexdigest()[:16], position)
        for text, sentences in zip(texts, sentence_words(texts), strict=True)
        for position, tokens in enumerate(sentences)
    ]


def _raw(patterns: str) -> Callable[[], list[Sentence]]:
    return lambda: sentences_of(raw_texts(patterns))


def _wikipedia(language: str) -> Callable[[], list[Sentence]]:
    """Take WikiNEuRal's text, which is Wikipedia's. Its labels may not be learned from."""
    source = LabelledSource(DATA / "world" / "labelled" / "wikineural" / language / "test.conllu.gz")
    return lambda: [Sentence(x, f"{language}{at}", 0) for at, x in enumerate(read_labelled([source])[0].to_pylist())]


def _hard_cases(pattern: str, read: Callable[[], list[str]]) -> Callable[[], list[Sentence]]:
    """Take the sentences with a form that the labels by people seldom have, such as `D-Ohio` or `Brown v. Board`."""
    return lambda: [each for each in sentences_of(read()) if re.search(pattern, " ".join(each.tokens))]


class Pool(NamedTuple):
    thousands: int  # of tokens to label, if it has so many
    read: Callable[[], list[Sentence]]


POOLS = {
    "en-tweets": Pool(330, lambda: sentences_of(english_text.tweets(thinned=True))),
    "en-world": Pool(410, lambda: sentences_of(english_text.world_news())),
    "en-news": Pool(140, lambda: sentences_of(english_text.more_news())),
    "en-cases": Pool(10, _hard_cases(r"[a-z] v\. [A-Z]", english_text.more_news)),
    "en-titles": Pool(20, _hard_cases(r"\b[DRI] - [A-Z]\S*\.|\b(Sen|Rep|Gov|Dr)s\.", english_text.more_news)),
    "en-hashtags": Pool(40, _hard_cases(r"#([A-Z][a-z]+){3}|[A-Za-z]-\d", english_text.tweets)),
    "en-posts": Pool(40, _raw("en/bluesky*")),
    "de-news": Pool(280, _raw("de/wmt* de/ntrex*")),
    "de-posts": Pool(110, _raw("de/germeval* de/umsab*")),
    "de-wiki": Pool(110, _wikipedia("de")),
    "it-news": Pool(130, _raw("it/wmt* it/ntrex*")),
    "it-posts": Pool(120, _raw("it/sentipolc* it/umsab*")),
    "it-wiki": Pool(120, _wikipedia("it")),
    "es-news": Pool(120, _raw("es/wmt* es/ntrex*")),
    "es-posts": Pool(50, _raw("es/umsab* es/brighter*")),
    "es-wiki": Pool(40, _wikipedia("es")),
    "pt-news": Pool(240, _raw("pt/fakebr* pt/ntrex-por.txt")),
    "pt-posts": Pool(50, _raw("pt/umsab* pt/told* pt/brighter*")),
    "pt-wiki": Pool(80, _wikipedia("pt")),
    "fr-news": Pool(60, _raw("fr/wmt* fr/ntrex* fr/masakha*")),
    "fr-posts": Pool(30, _raw("fr/umsab* fr/mlma*")),
    "nl-news": Pool(90, _raw("nl/*")),
    "nl-wiki": Pool(60, _wikipedia("nl")),
    "pl-news": Pool(50, _raw("pl/*")),
    "pl-wiki": Pool(50, _wikipedia("pl")),
    "da-news": Pool(50, _raw("da/*")),
    "sv-news": Pool(40, _raw("sv/*")),
    "ru-news": Pool(70, _raw("ru/wmt* ru/ntrex*")),
    "ru-posts": Pool(20, _raw("ru/brighter*")),
    "tr-news": Pool(60, _raw("tr/*")),
    "id-news": Pool(30, _raw("id/ntrex*")),
    "id-posts": Pool(40, _raw("id/emot*")),
    "ar-news": Pool(30, _raw("ar/ntrex*")),
    "ar-posts": Pool(30, _raw("ar/umsab* ar/mlma*")),
    "hi-news": Pool(70, _raw("hi/wmt* hi/ntrex*")),
    "zh-news": Pool(140, _raw("zh/*")),
    "ja-news": Pool(90, _raw("ja/*")),
}


def letters_of(tokens: Sequence[str]) -> str:
    return "".join(word for word in tokens if word[0].isalpha()).lower()


@functools.cache
def _held_out() -> set[str]:
    scored = (*tables("dev").values(), *tables("test").values())
    return {letters_of(tokens) for table in scored for tokens in table["tokens"].to_pylist()}


def sentences_in(pool: str) -> list[Sentence]:
    """List a pool's distinct sentences, less any that a model is scored on, and less lists and tables."""
    longest = 150 if pool[:2] in ("zh", "ja") else 80
    distinct = {letters_of(each.tokens): each for each in reversed(POOLS[pool].read())}
    kept = (each for letters, each in distinct.items() if len(letters) >= 10 and letters not in _held_out())
    return [each for each in kept if len(each.tokens) <= longest][::-1]
