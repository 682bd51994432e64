"""Two made-up domains that differ in how often each type occurs, and in which capitalised words are names."""

import random

import pyarrow as pa

from tagmill.corpus.schema import SENTENCES

_FIRST = ["Maria", "Peter", "Susan", "Kevin", "Laura", "Brian"]
_SYLLABLES = ["ba", "ko", "ri", "mu", "ten", "sol", "vi", "dar", "ne", "pol"]
NEWS = (
    "The minister PER said that ORG would grow",
    "Yesterday the mayor PER left the city of LOC",
    "The company ORG opened a bank in LOC",
    "Rain fell on the river near LOC all day",
    "Our coach thanked PER and the club ORG",
    "Nothing much happened during the week",
)
CHAT = (
    "omg i love PER so much",
    "my brother met PER and the singer PER today",
    "that actor PER is so good",
    "my sister eats WORD with WORD lol",
    "so tired of WORD today",
    "i want WORD in my life",
)


def sentences(templates, count, seed=0, per_document=1):
    rng, rows = random.Random(seed), []
    for number in range(count):
        tokens, spans = [], []
        for slot in rng.choice(templates).split():
            name = ["".join(rng.choices(_SYLLABLES, k=3)).title()]
            words = [rng.choice(_FIRST), *name] if slot == "PER" else name if slot.isupper() else [slot]
            if slot in ("PER", "LOC", "ORG"):
                spans.append({"start": len(tokens), "end": len(tokens) + len(words), "type": slot})
            tokens += words
        document = f"toy#{number // per_document}"
        rows.append({"tokens": tokens, "spans": spans, "document": document, "source": "toy", "weight": 1.0})
    return pa.Table.from_pylist(rows, SENTENCES)


def texts(table):
    return [" ".join(tokens) for tokens in table["tokens"].to_pylist()]


def write_conll(table, path):
    lines = []
    for row in table.to_pylist():
        labels = ["O"] * len(row["tokens"])
        for span in row["spans"]:
            size = span["end"] - span["start"]
            labels[span["start"] : span["end"]] = [f"B-{span['type']}"] + [f"I-{span['type']}"] * (size - 1)
        lines += [*map("\t".join, zip(row["tokens"], labels, strict=True)), ""]
    path.write_text("\n".join(lines))
    return str(path)
