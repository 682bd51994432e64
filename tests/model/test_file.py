import random
from dataclasses import replace

import numpy as np
import pytest

import tagmill
from tagmill.errors import TagmillError
from tagmill.model.file import from_bytes, read_model, to_bytes, write_model


def test_round_trip(toy_model, tmp_path):
    tagmill.Tagger(toy_model).save(tmp_path / "new" / "model")
    loaded = tagmill.load(tmp_path / "new" / "model")
    assert (loaded.model.id, loaded.model.info) == (toy_model.id, toy_model.info)
    assert loaded.tag("met Bruno in Lagos") == tagmill.Tagger(toy_model).tag("met Bruno in Lagos") != []


def test_holds_no_corpus_text(toy_model):
    assert b"okafor" not in to_bytes(toy_model).lower()


def test_any_damage_is_found(toy_model):
    data, rng = to_bytes(toy_model), random.Random(0)
    for at in [0, 8, 16, 48, *rng.sample(range(len(data)), 20)]:
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 64]) + data[at + 1 :]):
            with pytest.raises(TagmillError, match="^m "):
                from_bytes(damaged, "m")


def test_a_newer_format_asks_for_an_upgrade(toy_model):
    data = to_bytes(toy_model)
    with pytest.raises(TagmillError, match="format 9.*Upgrade"):
        from_bytes(data[:8] + b"\x09" + data[9:], "m")


def test_a_sound_checksum_over_unsound_arrays_is_refused(toy_model):
    lexicon = toy_model.lexicon
    for change in [
        {"weights": toy_model.weights[:-1]},
        {"weights": toy_model.weights * np.nan},
        {"keys": toy_model.keys[::-1]},
        {"keys": np.append(toy_model.keys[:-1], toy_model.keys[-1] | 7)},
        {"piece_keys": toy_model.piece_keys[1:]},
        {"templates": {"word": 9}},
        {"templates": {"telepathy": 0}},
        {"bias": (0.0,)},
        {"lexicon": replace(lexicon, starts=lexicon.starts + 1)},
        {"lexicon": replace(lexicon, attributes=lexicon.attributes + len(lexicon.names))},
    ]:
        with pytest.raises(TagmillError, match="not a model that this tagmill can use"):
            from_bytes(to_bytes(replace(toy_model, **change)), "m")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(TagmillError, match="no model file at .*absent"):
        tagmill.load(tmp_path / "absent")


def test_the_starter_goes_by_its_name_unless_a_file_has_it(toy_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read_model("starter").id == read_model(None).id
    write_model(toy_model, "starter")
    assert read_model("starter").id == toy_model.id
