import gzip
import json

import numpy as np
import pytest
import safetensors.numpy

from tagmill.errors import TagmillError
from tagmill.lexicon.files import read_capitals, read_clusters, read_lists
from tagmill.lexicon.pieces import Pieces, cut_word, new_cut
from tagmill.lexicon.vectors import load_vectors
from tagmill.text.keys import build_index, build_sieve
from tagmill.text.tokens import as_strings, string_buffers
from tagmill.text.words import new_spelling, spell


def test_plain_lists_and_gate_lists(tmp_path):
    (tmp_path / "cities.txt").write_bytes("Zürich\r\n\r\nNew York\r\n".encode("utf-16"))
    assert read_lists([str(tmp_path)]) == {"cities": ["Zürich", "New York"]}
    (tmp_path / "firms.lst").write_text("AT&T\nAcme&kind=firm\n")
    (tmp_path / "lists.def").write_text("firms.lst:organization:company\n")
    for path in (tmp_path, tmp_path / "lists.def"):
        assert read_lists([str(path)]) == {"organization:company": ["AT&T", "Acme"]}
    (tmp_path / "lists.def").write_text("firms.lst:organization\nabsent.lst:x\n")
    with pytest.raises(TagmillError, match="line 2.*absent.lst"):
        read_lists([str(tmp_path)])


@pytest.mark.parametrize("name", ["PER.txt.gz", "PER.TXT", "PER.gz"])
def test_a_list_is_named_without_its_suffixes(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"abbess"))
    assert read_lists([str(tmp_path)]) == {"PER": ["abbess"]}


def test_a_phrase_gives_its_cluster_to_no_word(tmp_path):
    (tmp_path / "paths").write_text("01\tnew york\t5\n01 cat 4\n")
    assert read_clusters(str(tmp_path / "paths"))["2:01"] == ["new york", "cat"]


@pytest.mark.parametrize(
    ("read", "text"), [(read_clusters, "01 cat 5\n10 dog 4\nowl 3\n"), (read_capitals, "a 0\nb 1\nparis 97\n")]
)
def test_an_error_names_the_odd_line(tmp_path, read, text):
    (tmp_path / "words").write_text(text)
    with pytest.raises(TagmillError, match="line 3"):
        read(str(tmp_path / "words"))


def test_both_forms_of_clusters_and_capitals(tmp_path):
    (tmp_path / "paths").write_text("01101\tcat\t5\n")
    (tmp_path / "numbers").write_text(" 7\ncat 22\n")
    (tmp_path / "rates").write_text("paris\t0.97\t10\ncat\t0.02\t8\n")
    assert list(read_clusters(str(tmp_path / "paths"))) == ["2:01", "4:0110", "8:01101", "12:01101"]
    assert read_clusters(str(tmp_path / "numbers"))["4:0110"] == ["cat"]
    assert read_capitals(str(tmp_path / "rates")) == {"100%": ["paris"], "0%": ["cat"]}
    with pytest.raises(TagmillError, match="line 1"):
        read_clusters(str(tmp_path / "rates"))


def test_text_vectors_with_or_without_a_header(tmp_path):
    body = "cat 1 0 2\ndog 0 1 2 \r\nnew york 3 3 0"
    (tmp_path / "glove.txt").write_text(body)
    (tmp_path / "fast.vec.gz").write_bytes(gzip.compress(b"3 3\n" + body.encode()))
    glove, fast = (load_vectors([str(tmp_path / name)], 2) for name in ("glove.txt", "fast.vec.gz"))
    np.testing.assert_array_equal(glove.values, fast.values)
    np.testing.assert_allclose(np.linalg.norm(glove.values, axis=1), [1, 1, 1], rtol=1e-5)
    (tmp_path / "bad.txt").write_text("cat 1 2\ndog 1 x\n")
    with pytest.raises(TagmillError, match="line 2"):
        load_vectors([str(tmp_path / "bad.txt")], 2)
    with pytest.raises(TagmillError, match="not a file of vectors"):
        load_vectors([str(tmp_path / "absent.txt")], 2)


@pytest.mark.parametrize(
    "saved", [b"\n2 2\ncat 1 0\ndog 0 1", b"cat 1 0\rdog 0 1", "cat 1 0\ndog 0 1".encode("utf-16")]
)
def test_text_vectors_however_they_were_saved(tmp_path, saved):
    (tmp_path / "plain").write_text("cat 1 0\ndog 0 1\n")
    (tmp_path / "saved").write_bytes(saved)
    plain, found = (load_vectors([str(tmp_path / name)], 2) for name in ("plain", "saved"))
    assert np.array_equal(found.keys, plain.keys) and np.array_equal(found.values, plain.values)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (b"2 3\ncat 1 0\ndog 0 1 2\n", "line 2: expected a word and 3"),
        (b"cat 0.125 0.5\ndog 0.125 0.5 0.25\n", "line 2: expected a word and 2"),
        (gzip.compress(b"cat 1 0\ndog 0 1\n")[:-8], "line 3: the gzip file is cut off"),
    ],
    ids=["short", "long", "cut off"],
)
def test_unsound_text_vectors_are_refused(tmp_path, saved, message):
    (tmp_path / "saved").write_bytes(saved)
    with pytest.raises(TagmillError, match=message):
        load_vectors([str(tmp_path / "saved")], 2)


def test_a_transformer_that_was_not_fetched_whole_is_refused(tmp_path):
    (tmp_path / "model.safetensors").write_text("version 1, a pointer to the real file")
    (tmp_path / "vocab.txt").write_text("cat\n")
    with pytest.raises(TagmillError, match="cannot be read.*Download the model again"):
        load_vectors([str(tmp_path)], 2)


@pytest.mark.parametrize(
    ("vocabulary", "word", "expected"),
    [
        (["un", "unaff", "##able", "##a", "able"], "Ünaffable", ["unaff", "##able"]),
        (["new", "york", "##york"], "#NewYork", ["new", "york"]),
        (["ĠCaf", "Ġcaf", "Ã©", "Ã"], "Café", ["ĠCaf", "Ã©"]),
        (["▁Ro", "▁R", "me"], "Ro?me", ["▁Ro", "me"]),
    ],
)
def test_a_transformers_pieces(tmp_path, vocabulary, word, expected):
    table = np.random.default_rng(0).normal(size=(len(vocabulary), 4)).astype(np.float32)
    safetensors.numpy.save_file({"embeddings.word_embeddings.weight": table}, tmp_path / "model.safetensors")
    (tmp_path / "tokenizer.json").write_text(
        json.dumps({"model": {"vocab": {piece: at for at, piece in enumerate(vocabulary)}}})
    )
    vectors, spelling, cut = load_vectors([str(tmp_path)], 4), new_spelling(), new_cut()
    data, offsets = string_buffers(as_strings([word]))
    length, _ = spell(data, 0, offsets[1], True, spelling)
    count = cut_word(
        Pieces(build_index(vectors.keys), build_sieve(vectors.keys)), 0, vectors.modes[0], spelling, length, cut
    )
    assert [vocabulary[piece] for piece in cut.pieces[:count]] == expected
