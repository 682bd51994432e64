"""Fine-tune the starter's teacher, XLM-RoBERTa, on a sample of each corpus."""

import random
from pathlib import Path

import pyarrow as pa

from recipes.starter import english_text
from recipes.starter.corpora import splits_of
from tagmill.teach.fine_tuning import fine_tune
from tagmill.teach.settings import TeachSettings
from tagmill.teach.teacher import Panel, Teacher
from tagmill.text.tokens import sentence_words

BASE = "FacebookAI/xlm-roberta-base@e73636d4f797dec63c3081bb6ed5c7b0bb3f2089"
NEWS_TEACHER = "dslim/bert-base-NER@d1a3e8f13f8c3566299d95fcfc9a8d2382a9affc"
NEWS_SENTENCES = 1100
# Thousands of tokens. One pass over them takes about 40 minutes on one core.
SAMPLES = {"btc": 35, "wnut17": 22, "wikigold": 10, "politics": 3, "ewt": 8, "ancora": 18, "xlime-es": 14}
SAMPLES |= {"bosque": 24, "winer": 16, "wikiner-fr": 3, "germeval": 20, "xlime-de": 10, "xlime-it": 16}
SAMPLES |= {"swedish-news": 8, "ddt": 16, "factrueval": 12, "wikiner-ru": 2, "turkish-wiki": 11, "nergrit": 10}
SAMPLES |= {"aqmar": 9, "il-ner": 11, "gsd": 22, "stockmark": 24}


def sample(table: pa.Table, tokens: int) -> pa.Table:
    """Draw sentences. A quarter of those with no entity, at twice the weight, teach nearly as much in less time."""
    rows, drawn = table.to_pylist(), []
    random.Random(0).shuffle(rows)
    for at, row in enumerate(rows):
        if tokens > 0 and (row["spans"] or at % 4 == 0):
            drawn.append(row | {"weight": 1 if row["spans"] else 2})
            tokens -= len(row["tokens"])
    return pa.Table.from_pylist(drawn, table.schema).replace_schema_metadata()


def english_news() -> pa.Table:
    """Label news with a model that was trained on news, since no permitted corpus of English has any."""
    pool = [each for text in sentence_words(english_text.world_news()) for each in text if 6 <= len(each) <= 40]
    random.Random(0).shuffle(pool)
    named = [each for at, each in enumerate(pool) if sum(x[0].isupper() for x in each[1:]) >= 2 or at % 6 == 0]
    teacher = Panel([Teacher(NEWS_TEACHER, full_precision=True)])
    return teacher.label_sentences(named[:NEWS_SENTENCES], [""] * NEWS_SENTENCES, NEWS_TEACHER)


def make_teacher(out: Path) -> None:
    tables = [sample(splits_of(name)["train"], 1000 * thousands) for name, thousands in SAMPLES.items()]
    fine_tune(pa.concat_tables([*tables, english_news()]), out, TeachSettings(base=BASE))
