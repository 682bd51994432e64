"""The labelled corpora: those that the starter and its teacher learn from, and those that they are scored on.

A corpus without splits is divided by a hash of each document. Only corpora whose licence allows it have a `train`.
"""

import functools
import gzip
import hashlib
import json
import tarfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from recipes.shared_data import DATA
from tagmill import LabelledSource
from tagmill.corpus.labelled.offsets import to_sentences
from tagmill.corpus.labelled.reading import read_file, read_labelled
from tagmill.corpus.labelled.sentence_table import from_sentences, relabel
from tagmill.corpus.labelled.sentences import Mark, MarkedText

THREE_TYPES = ("PER", "LOC", "ORG")
FOUR_TYPES = (*THREE_TYPES, "MISC")


def _columns(pattern: str) -> pa.Table:
    return read_labelled([LabelledSource(DATA / pattern)], "entities")


def _marked(name: str, texts: Iterable[tuple[str, list[Mark]]]) -> pa.Table:
    return from_sentences(to_sentences([MarkedText(1, *each) for each in texts], Counter()), name)


def _archive(path: str) -> dict[str, str]:
    with tarfile.open(DATA / path) as archive:
        files = {member.name: archive.extractfile(member) for member in archive}
        return {name: file.read().decode() for name, file in sorted(files.items()) if file}


def _xlime(path: str) -> pa.Table:
    """A tweet that two people labelled has each token twice. The first person's labels are kept."""
    tweets = []
    for block in (DATA / path).read_text("utf-8").replace("TURLURL", "http://url").split("\n\n"):
        lines = block.strip().split("\n")
        words = [line.rsplit(" ", 1)[0] for line in lines]
        times = max(n for n in range(1, 6) if words == [word for word in words[::n] for _ in range(n)])
        tweets.append("\n".join(lines[::times]))
    return read_file(iter(["\n\n".join(tweets).encode()]), path, LabelledSource(path), "entities")[0]


def _winer(years: str) -> pa.Table:
    files, texts = _archive("world/labelled/winer-fr/winer-fr.tar.gz"), []
    for name in files:
        if name.endswith(".ann") and name[:4] in years:
            fields = [line.split("\t")[1].split() for line in files[name].splitlines() if line.startswith("T")]
            marks = [Mark(int(each[1]), int(each[-1]), each[0]) for each in fields if each[0] not in ("Date", "Hour")]
            texts.append((files[name[:-3] + "txt"], marks))
    return _marked(f"winer-{years}", texts)


def _factrueval(folder: str) -> pa.Table:
    """An object lists its spans, and of those only the names count: not `movement` or `of Moscow` as an adjective."""
    files, texts = _archive("world/labelled/factrueval/factrueval.tar.gz"), []
    for stem in (name[:-7] for name in files if name.startswith(folder) and name.endswith(".objects")):
        spans = {each[0]: each for each in map(str.split, files[stem + "spans"].splitlines())}
        marks = []
        for _, kind, *parts in (line.split("#")[0].split() for line in files[stem + "objects"].splitlines()):
            named = [spans[part] for part in parts if "name" in spans[part][1] or spans[part][1] == "patronymic"]
            if named:
                marks.append(Mark(min(int(x[2]) for x in named), max(int(x[2]) + int(x[3]) for x in named), kind))
        texts.append((files[stem + "txt"].replace("\r\n", "\n"), marks))
    return _marked(f"factrueval-{folder}", texts)


def _stockmark(path: str) -> pa.Table:
    rows = json.loads(gzip.decompress((DATA / path).read_bytes()))
    marks = ([Mark(each["span"][0], each["span"][1], each["type"]) for each in row["entities"]] for row in rows)
    return _marked(path, zip((row["text"] for row in rows), marks, strict=True))


@dataclass(frozen=True)
class Corpus:
    language: str
    splits: Mapping[str, str]  # Splits joined by + share a file by hash: a fifth is test, and a tenth dev.
    labels: Mapping[str, str] = field(default_factory=dict)
    types: tuple[str, ...] = THREE_TYPES
    read: Callable[[str], pa.Table] = _columns


def _files(pattern: str, **names: str) -> dict[str, str]:
    return {split: pattern.replace("{}", name) for split, name in names.items()}


def _three(pattern: str, dev: str = "dev") -> dict[str, str]:
    return _files(pattern, train="train", dev=dev, test="test")


def _to(**types: str) -> dict[str, str]:
    return {name: kind for kind, names in types.items() for name in names.split()}


_W = "world/labelled/"
_PLAIN = _to(PER="PERSON Person", LOC="LOCATION Location PLACE GPE FAC LocOrg", ORG="ORGANISATION Organization Org PEX")
_WNUT = _to(PER="person", LOC="location geo-loc facility", ORG="corporation group company sportsteam")
_POLITICS = _to(PER="person politician", ORG="organisation politicalparty", LOC="country location")
_STOCKMARK = _to(PER="人名", LOC="地名 施設名", ORG="法人名 政治的組織名 その他の組織名", MISC="イベント名 製品名")

CORPORA = {
    "btc": Corpus("en", _files("labelled/btc/{}.conll", train="train", dev="dev")),
    "wnut17": Corpus("en", _files("labelled/wnut17/{}.conll", train="train"), _WNUT),
    "ewt": Corpus("en", {"train": "labelled/uner-ewt/*.iob2"}),
    "wikigold": Corpus("en", {"train": "labelled/wikigold/all.conll"}, types=FOUR_TYPES),
    "politics": Corpus(
        "en",
        {"train": "labelled/crossner/politics-train.conll"},
        _POLITICS | _to(MISC="election event misc"),
        FOUR_TYPES,
    ),
    "ancora": Corpus("es", {"train+dev+test": _W + "ancora-es/ancora.conll.gz"}, types=FOUR_TYPES),
    "europarl-es": Corpus("es", {"test": _W + "europarl/es-europarl.test.conll02.gz"}),
    "xlime-es": Corpus("es", {"train+dev+test": "labelled/xlime/spanish.conll"}, _PLAIN, read=_xlime),
    "bosque": Corpus("pt", _three("labelled/uner-bosque/{}.iob2")),
    "winer": Corpus("fr", {"train+dev": "2016 2017", "test": "2018"}, _PLAIN, read=_winer),
    "wikiner-fr": Corpus("fr", {"train": _W + "wikiner/fr/train.txt.gz"}, types=FOUR_TYPES),
    "germeval": Corpus("de", _files(_W + "germeval2014/NER-de-{}.tsv.gz", **{"train+dev": "dev", "test": "test"})),
    "xlime-de": Corpus("de", {"train+dev+test": "labelled/xlime/german.conll"}, _PLAIN, read=_xlime),
    "kind": Corpus("it", {"test": _W + "kind/WN_dev.tsv.gz"}),
    "xlime-it": Corpus("it", {"train+dev+test": "labelled/xlime/italian.conll"}, _PLAIN, read=_xlime),
    "wikineural-nl": Corpus("nl", {"dev+test": _W + "wikineural/nl/test.conllu.gz"}),
    "wikineural-pl": Corpus("pl", {"dev+test": _W + "wikineural/pl/test.conllu.gz"}),
    "swedish-news": Corpus(
        "sv", _files(_W + "swedish-news/{}_corpus.txt.gz", **{"train+dev": "train", "test": "test"})
    ),
    "talbanken": Corpus("sv", {"train": _W + "uner/sv_talbanken-ud-train.iob2.gz"}),
    "ddt": Corpus("da", _three(_W + "uner/da_ddt-ud-{}.iob2.gz")),
    "factrueval": Corpus("ru", {"train+dev": "testset", "test": "devset"}, _PLAIN, read=_factrueval),
    "wikiner-ru": Corpus("ru", {"train": _W + "wikiner/ru/train.txt.gz"}, types=FOUR_TYPES),
    "turkish-wiki": Corpus("tr", _three(_W + "turkish-wiki/{}.conll.gz"), _PLAIN),
    "nergrit": Corpus("id", _three(_W + "nergrit/{}.txt.gz", "valid"), _PLAIN),
    "aqmar": Corpus("ar", _three(_W + "aqmar/{}.txt.gz")),
    "il-ner": Corpus("hi", _three(_W + "il-ner-hi/{}.txt.gz"), _to(PER="NEP", LOC="NEL", ORG="NEO")),
    "gsd": Corpus("zh", _three(_W + "uner/zh_gsdsimp-ud-{}.iob2.gz")),
    "peoples-daily": Corpus("zh", {"test": _W + "peoples-daily/example.dev.gz"}),
    "stockmark": Corpus("ja", {"train+dev+test": _W + "stockmark-ja/ner.json.gz"}, _STOCKMARK, FOUR_TYPES, _stockmark),
}
LANGUAGES = tuple(dict.fromkeys(corpus.language for corpus in CORPORA.values()))


def tenth_of(tokens: Iterable[str]) -> int:
    return hashlib.sha256(" ".join(tokens).encode()).digest()[0] * 10 // 256


@functools.cache
def splits_of(name: str) -> dict[str, pa.Table]:
    """Read a corpus. A sentence that is also in its test split is left out of the others."""
    corpus, found = CORPORA[name], {}
    for split, path in corpus.splits.items():
        table = relabel(corpus.read(path), corpus.labels, corpus.types, handles=False)
        if split in ("train", "dev", "test"):
            found[split] = table
            continue
        has_documents = len(table["document"].unique()) > 10
        firsts: dict[str, int] = {}
        tenths = [
            firsts.setdefault(row["document"], tenth_of(row["tokens"])) if has_documents else tenth_of(row["tokens"])
            for row in table.select(["document", "tokens"]).to_pylist()
        ]
        wanted = split.split("+")
        owners = ["dev" if tenth == 2 else "test" if tenth < 2 and "test" in wanted else "train" for tenth in tenths]
        found |= {owner: table.filter([each == owner for each in owners]) for owner in wanted}
    held_out = {tuple(tokens) for tokens in found["test"]["tokens"].to_pylist()} if "test" in found else set()
    for split in found.keys() - {"test"}:
        found[split] = found[split].filter([tuple(x) not in held_out for x in found[split]["tokens"].to_pylist()])
    return found


def tables(split: str) -> dict[str, pa.Table]:
    """Each corpus's sentences of "train", "dev" or "test", if it has that split."""
    return {name: splits_of(name)[split] for name in CORPORA if split in splits_of(name)}
