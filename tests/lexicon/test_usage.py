import random

import pyarrow as pa
import pytest

from tagmill.lexicon.usage import word_usage
from tagmill.text.tokens import split_sentences


def test_words_are_in_the_form_that_the_model_looks_up():
    rows = word_usage(pa.array(["@Ada’s ÉCOLE, 9:45 #NewYork https://t.co/x", None, "", "One\ntwo"]))
    assert rows["words"].to_pylist() == [["@", "'s", "école", ",", "0:00", "#newyork", "http://"], ["one"], ["two"]]


@pytest.mark.parametrize("seed", range(5))
def test_words_are_the_tokenizers(seed):
    draw = random.Random(seed)
    texts = ["".join(draw.choices("abÉЖ中😀  \n,", k=draw.randrange(40))) for _ in range(50)]
    found = zip(texts, split_sentences(texts), strict=True)
    expected = [[text[start:end].lower() for start, end in each] for text, sentences in found for each in sentences]
    assert word_usage(pa.array(texts))["words"].to_pylist() == expected


@pytest.mark.parametrize(
    ("text", "telling"),
    [
        ("We met Ada. Then she left", {"met": False, "ada": True, "she": False, "left": False}),
        ("RT @ada: Hello Oslo", {"oslo": True}),
        ("@ada @bob Hello iPhone 7 #Oslo www.Oslo.no 東京", {"iphone": False}),
        ('one two\n"Three FOUR"', {"two": False, "four": True}),
        ("", {}),
    ],
)
def test_only_a_capital_inside_a_sentence_tells(text, telling):
    rows = word_usage(pa.array([text]))
    uses = zip(rows["words"].flatten().to_pylist(), rows["capitalised"].flatten().to_pylist(), strict=True)
    assert {word: capitalised for word, capitalised in uses if capitalised is not None} == telling
