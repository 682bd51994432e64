import json
import random

import numpy as np
import pyarrow as pa
import pytest

from tagmill.cli.main import main
from tagmill.language import detection
from tagmill.language.detection import CODES, detect_languages, language_numbers
from tagmill.language.features import find_rows
from tagmill.text.tokens import as_strings

TEXTS = {
    "en": "@ana the bus is late again and nobody knows why https://t.co/x",
    "de": "Der Bus kommt schon wieder zu spät und niemand weiß warum",
    "es": "El autobús llega tarde otra vez y nadie sabe por qué",
    "pt": "O ônibus está atrasado de novo e ninguém sabe por quê",
    "fi": "Bussi on taas myöhässä eikä kukaan tiedä miksi",
    "ru": "Автобус снова опаздывает, и никто не знает почему",
    "ja": "バスがまた遅れていて、誰も理由を知りません",
    "zh": "公共汽车又晚点了，没有人知道为什么",
    "und": "#Paris @ana 2024 😀 https://example.org/the/same/again",
}


def rows_of(text, padding):
    data, rows = np.frombuffer(b"x" * padding + text.encode() + b"x" * padding, np.uint8), np.zeros(500, np.int64)
    return rows[: find_rows(data, padding, len(data) - padding, rows, 400)[1]].tolist()


def test_languages_are_named_or_unknown():
    assert detect_languages(pa.array([*TEXTS.values(), None, "", "Oslo!!"])) == [*TEXTS, "und", "und", "und"]


@pytest.mark.parametrize("seed", range(20))
def test_a_texts_rows_do_not_depend_on_what_is_around_it(seed):
    text = "".join(
        random.Random(seed).choices(["a", "B", "the", "Longish", " ", " ", "é", "#", "://", "_", "中"], k=30)
    )
    assert rows_of(text, 0) == rows_of(text, 20) == rows_of(text.lower(), 1)


def test_the_kernel_is_a_sum_of_rows():
    table = np.random.default_rng(0).integers(-20, 20, detection._table().shape).astype(np.int8)
    table.flags.writeable = False
    texts = [text[:size] for text in TEXTS.values() for size in range(14)]
    scores = np.array([table[rows_of(text, 0), : len(CODES)].sum(axis=0) for text in texts])
    leads = np.diff(np.sort(scores)[:, -2:])[:, 0]
    is_long = np.array([len(rows_of(text, 0)) >= detection._LEAST_ROWS for text in texts])
    wanted = np.where((leads >= detection._UNSURE) & is_long, scores.argmax(axis=1), len(CODES))
    assert language_numbers(as_strings(texts), table).tolist() == wanted.tolist()


def test_the_filter_takes_the_stated_language_and_else_the_detected_one(tmp_path, capsys):
    records = [{"id": code, "text": text, "lang": None} for code, text in TEXTS.items()]
    records += [{"id": f"says-{code}", "text": TEXTS["es"], "lang": code} for code in ("in", "qht", "en")]
    (tmp_path / "a.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))
    assert main(["tag", str(tmp_path / "a.jsonl"), "--languages", "de,id"]) == 0
    kept = {each["id"]: each["detected_lang"] for each in map(json.loads, capsys.readouterr().out.splitlines())}
    assert kept == {"de": "de", "und": "und", "says-in": "es", "says-qht": "es"}
