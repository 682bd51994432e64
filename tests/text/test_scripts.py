import json

import pytest

import tagmill
from tagmill.corpus.labelled.alignment import prepare
from tagmill.corpus.labelled.reading import for_tokenizer, read_labelled
from tagmill.text.tokens import sentence_words
from tagmill.text.versions import FIRST_TOKENIZER, TOKENIZER
from tests.test_released import RELEASED

CUTS = [
    "Le discours d'|Angela devant l’|OTAN jusqu'|à aujourd'hui",
    "L'|Europa resta nell'|Unione",
    "O'Neill flew from L'Aquila to N'Djamena with D'Alema",
    "İzmir|'de ve Konya|'ya ve ABD|'nin 2020|'de Berlin|'e BURSA|'DA",
    "Hawai'i Xi'an Sana'a Qur'an De'Andre o'clock do|n't it|'s",
    "ホンダ|と|マツダ|が|ロンドン|で|ジョン|・|レノン|々",
    "今|日|は|Adele|の|ライブ Busan|에서 ไปดู|Adele|ที่ #東京タワー",
    "COVID-19 Covid-19 #COVID-19 MH-370 mid|-|2019 Leeds|-|1.5 well|-|known",
    "Sens. Lee D|-|Calif.|, Roe v. Wade",
]


def words(text, tokenizer=TOKENIZER):
    return [word for sentence in sentence_words([text], tokenizer)[0] for word in sentence]


def labelled(path, tokenizer=TOKENIZER):
    rows = read_labelled(for_tokenizer([path], tokenizer)).to_pylist()
    return [" ".join(row["tokens"][span["start"] : span["end"]]) for row in rows for span in row["spans"]]


@pytest.mark.parametrize("cut", CUTS)
def test_tokens_and_a_file_of_them_are_the_same(cut, tmp_path):
    wanted = cut.replace("|", " ").split()
    assert words(cut.replace("|", "")) == wanted
    (tmp_path / "a.conll").write_text("x\tB-PER\n\n" + "".join(f"{word}\tO\n" for word in wanted), "utf-8")
    assert read_labelled([tmp_path / "a.conll"])["tokens"][1].as_py() == wanted


def test_the_first_tokenizer_is_as_it_was(tmp_path):
    assert words("l'Italia Konya'ya ホンダとAdele COVID-19 Calif.", FIRST_TOKENIZER) == [
        *("l'Italia", "Konya'ya", "ホンダとAdele", "COVID", "-", "19", "Calif", "."),
    ]
    record = {"text": "dans l'Oise", "spans": [{"start": 7, "end": 11, "label": "LOC"}]}
    (path := tmp_path / "a.jsonl").write_text(json.dumps(record))
    assert (labelled(path), labelled(path, FIRST_TOKENIZER)) == (["Oise"], ["l'Oise"])
    assert tagmill.train(path, init=RELEASED / "format-2" / "plain.tagmill").model.tokenizer == FIRST_TOKENIZER


def test_limits_count_characters():
    post = "Привет из Казани. " * 15
    assert [len(sentence_words([post], each)[0]) for each in (TOKENIZER, FIRST_TOKENIZER)] == [1, 15]


def test_a_corpus_is_brought_to_these_tokens(tmp_path):
    lines = ["ホ B-ORG,ン I-ORG,ダ I-ORG,と O,N B-ORG,E I-ORG,C I-ORG", "l O,' O,Oise B-LOC", "Konya'ya B-LOC,git O"]
    (tmp_path / "a.conll").write_text("\n\n".join(lines).replace(",", "\n"), "utf-8")
    assert labelled(tmp_path / "a.conll") == ["ホンダ", "NEC", "Oise", "Konya"]
    assert read_labelled([tmp_path / "a.conll"])["tokens"][1].as_py() == ["l'", "Oise"]


def test_given_tokens_are_prepared_as_in_training_and_traced_back():
    (prepared,) = prepare([["U", ".", "S", ".", "", "Leeds-based", "-LRB-", "-", "well", "-", "known"]], TOKENIZER)
    assert prepared.tokens == ["U.S.", "Leeds", "-", "based", "(", "\u2012", "well", "-", "known"]
    assert prepared.origins == [(0, 4), *[(5, 6)] * 3, *((at, at + 1) for at in range(6, 11))]
    found = tagmill.load().tag_tokens([[], ["A", "London-based", "firm", "hired", "Angela", "Merkel", "."]])
    assert [[each[:4] for each in own] for own in found] == [
        [],
        [("London-based", "LOC", 1, 2), ("Angela Merkel", "PER", 4, 6)],
    ]
