import pytest

from tagmill.adapt.sampling import read_domain
from tagmill.adapt.settings import AdaptSettings
from tagmill.adapt.shift import sentences_of
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError
from tagmill.text.tokens import as_strings


def test_texts_become_sentences_that_know_their_document():
    table = sentences_of(as_strings([" Café in Zürich!", None, "x", "Rain fell all day. " * 60]))
    assert table["tokens"].to_pylist()[:3] == [
        ["Café", "in", "Zürich", "!"],
        ["x"],
        ["Rain", "fell", "all", "day", "."],
    ]
    assert table["document"].to_pylist() == ["0", "2", *["3"] * 60]
    assert len(sentences_of(as_strings([]))) == len(sentences_of(as_strings([" "]))) == 0


def test_all_documents_are_counted_and_a_seeded_sample_is_kept(tmp_path):
    path = tmp_path / "text.txt"
    path.write_text("\n".join(f"the city {number}" for number in range(100)))
    first, again, other = (read_domain([str(path)], ReadOptions(), AdaptSettings(sample=7, seed=n)) for n in (1, 1, 2))
    assert first.counts == ({("LOC", "city"): 100}, 300)
    assert len(first.sentences) == 7 and first.sentences == again.sentences != other.sentences


def test_a_corpus_with_many_unreadable_records_is_refused(tmp_path):
    path = tmp_path / "text.jsonl"
    path.write_text('{"text": "a city"}\n{"text": "a town"}\n{"text": broken}\n')
    with pytest.raises(TagmillError, match="1 of 3 records"):
        read_domain([str(path)], ReadOptions(), AdaptSettings())
